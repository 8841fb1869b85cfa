import { IsInt } from 'class-validator';
import { HttpError, parseBody, validate } from 'express-gatehouse';
import { createClient, WebServiceException } from 'express-gatehouse/client';
import { gzipSync } from 'node:zlib';
import request from 'supertest';
import { PASSWORD, sessionApp } from '../../support/app';
import { listen } from '../../support/servers';

class Person {
  @IsInt() age;
}

let site, other, api;
beforeAll(async () => {
  other = await listen((req, res) => res.end(req.headers.cookie ?? 'no cookie'));
  site = await listen(
    sessionApp({
      mount(app) {
        app.post('/people', parseBody(), validate(Person), (req, res) => res.json(req.body));
        app.get('/query', (req, res) => res.json(req.query));
        app.get('/proxy', (req, res) => res.status(502).send('<h1>Bad Gateway</h1>'));
        app.get('/cut', (req, res) =>
          res.status(Number(req.query.status)).type('json').send('{"a":'),
        );
        app.get('/custom', (req, res, next) =>
          next(new HttpError(409, '', { body: { code: 'Taken', error: 'It is taken' } })),
        );
        app.post('/away', (req, res) => res.cookie('set', 'on the way').redirect(303, other.url));
        app.get('/cookies', (req, res) => res.send(req.headers.cookie));
      },
    }),
  );
});
afterAll(() => Promise.all([site.close(), other.close()]));
beforeEach(() => (api = createClient({ baseUrl: `${site.url}/` })));

test('in Node each client keeps its own cookies from login to logout', async () => {
  expect(await api.login({ username: 'member', password: PASSWORD })).toMatchObject({
    userId: 'u1',
  });
  expect((await api.get('/private')).user.id).toBe('u1');
  expect(await createClient({ baseUrl: site.url }).isLoggedIn()).toBe(false);
  await api.logout();
  expect([await api.me(), await api.get('/cookies')]).toEqual([undefined, undefined]);
});

test('a cookie set by a redirect is kept, and none follows it to another origin', async () => {
  await api.login({ username: 'member', password: PASSWORD });
  expect(await api.post('/away')).toBe('no cookie');
  expect(await api.get('/cookies')).toContain('set=on%20the%20way');
  await expect(api.get(other.url)).rejects.toThrow('baseUrl');
});

test('bodies and queries are encoded', async () => {
  expect(await api.post('people', { age: 5 })).toEqual({ age: 5 });
  const query = { q: 'a&b=c', tag: ['x', 'y'], none: undefined, from: new Date(0) };
  expect(await api.get('/query?n=1', { query })).toEqual({
    n: '1',
    q: 'a&b=c',
    tag: ['x', 'y'],
    from: '1970-01-01T00:00:00.000Z',
  });
});

test('a failure carries the code, message and field errors', async () => {
  const error = await api.post('/people', { age: 'x' }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(WebServiceException);
  expect(error).toMatchObject({
    status: 400,
    errorCode: 'Int',
    message: 'age must be an integer number',
    fieldErrors: [{ fieldName: 'age' }],
  });
});

test.each([
  [
    '/proxy',
    { status: 502, errorCode: 'Http502', message: 'Bad Gateway', body: '<h1>Bad Gateway</h1>' },
  ],
  ['/custom', { status: 409, errorCode: 'Taken', message: 'It is taken', body: { code: 'Taken' } }],
  ['/cut?status=500', { status: 500, body: '{"a":' }],
  ['/cut?status=200', { status: 200, message: 'The reply is not valid JSON' }],
])('%s is a WebServiceException too', (path, expected) =>
  expect(api.get(path)).rejects.toMatchObject({
    name: 'WebServiceException',
    fieldErrors: [],
    ...expected,
  }),
);

test('the script is at most 12 kB gzipped, and is served with a validator', async () => {
  const { text, headers } = await request(site.url)
    .get('/auth/client.js')
    .expect('Content-Encoding', 'gzip');
  expect(gzipSync(text, { level: 9 }).length).toBeLessThanOrEqual(12_000);
  await request(site.url).get('/auth/client.js').set('If-None-Match', headers.etag).expect(304);
  await request(site.url).get('/auth/client.js').set('Accept-Encoding', 'identity').expect(text);
});
