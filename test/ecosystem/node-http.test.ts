import { sessionAuth } from 'express-gatehouse';
import request from 'supertest';
import { cookieOf, get, logIn, post, SECRET, sessionApp, USERS } from '../support/app';

const ROUTES = {
  '/me': (req, res) => res.end(req.user?.id ?? 'nobody'),
  '/login': (req, res) => req.login(USERS.member, () => res.end()),
  '/logout': (req, res) => req.logout(() => res.end()),
  '/count': (req, res) => {
    req.session.count = (req.session.count ?? 0) + 1;
    res.end(`${req.session.count}`);
  },
  '/head-first': (req, res) => {
    req.session.count = 1;
    res.writeHead(200, { 'Content-Type': 'text/plain' }).end();
  },
};

/** A listener for `http.createServer`, with nothing of Express on its requests. */
function plainServer(sessions = sessionAuth({ secret: SECRET })) {
  return (req, res) =>
    sessions(req, res, (error) =>
      error ? res.writeHead(error.status).end() : ROUTES[req.url](req, res),
    );
}

test('a session keeps its data from one request to the next', async () => {
  const browser = request.agent(plainServer());
  await browser.get('/count').expect(200, '1');
  await browser.get('/count').expect(200, '2');
});

test('req.login signs a user in, and req.logout ends that session', async () => {
  const server = plainServer();
  const cookie = cookieOf(await request(server).post('/login'));
  await get(server, '/me', cookie).expect(200, 'u1');
  await post(server, '/logout', cookie).expect(200);
  await get(server, '/me', cookie).expect(200, 'nobody');
});

test('a user who signed in through an Express app is known', async () => {
  const app = sessionApp();
  await get(plainServer(app.sessions), '/me', await logIn(app)).expect(200, 'u1');
});

test('a POST from another origin is refused', async () => {
  const server = plainServer();
  const cookie = cookieOf(await request(server).post('/login'));
  await post(server, '/logout', cookie).set('Origin', 'https://other.example').expect(403);
  await get(server, '/me', cookie).expect(200, 'u1');
});

test('a handler that calls writeHead itself still gets a cookie and its session saved', async () => {
  const server = plainServer();
  await get(server, '/count', cookieOf(await request(server).get('/head-first'))).expect(200, '2');
});

describe('when the save fails', () => {
  const down = () => Promise.reject(new Error('The store is down'));
  const store = { get: down, swap: down, delete: down };
  const server = plainServer(sessionAuth({ secret: SECRET, store }));
  afterEach(() => jest.restoreAllMocks());

  test('the callback gets a 503 to send in place of the success', () =>
    request(server).get('/count').expect(503, ''));

  test('after writeHead, the connection is dropped and the failure is logged once', async () => {
    const log = jest.spyOn(console, 'error').mockImplementation(() => {});
    await expect(request(server).get('/head-first')).rejects.toThrow('socket hang up');
    expect(log.mock.calls).toEqual([[expect.stringContaining('The store is down')]]);
  });
});
