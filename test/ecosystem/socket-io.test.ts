import { promisify } from 'node:util';
import { Server } from 'socket.io';
import { io as ioClient } from 'socket.io-client';
import { fakeClock, get, logIn, MINUTE, post, sessionApp } from '../support/app';
import { listen } from '../support/servers';

const OTHER_ORIGIN = 'https://other.example';
const cleanups = [];
afterEach(async () => {
  while (cleanups.length > 0) await cleanups.pop()();
});

/** An app and a Socket.IO server that share one `sessionAuth`, as the manual mounts them. */
async function site(session = {}) {
  const app = sessionApp({ session });
  const { server, url, close } = await listen(app);
  const io = new Server(server);
  io.engine.use(app.sessions);
  cleanups.push(close, () => io.engine.close());

  /** Gives the server's side of a new connection, and the cookie that its handshake set. */
  async function connect(transport, extraHeaders = {}) {
    const transports = [transport].flat();
    const client = ioClient(url, { transports, extraHeaders, reconnection: false, forceNew: true });
    cleanups.push(() => client.close());
    const first = client.io.engine.transport;
    let setCookie;
    first.ws?.once('upgrade', (response) => (setCookie = response.headers['set-cookie']));
    first.pollXhr?.once('data', function () {
      setCookie = this._xhr.getResponseHeader('set-cookie');
    });
    await new Promise((resolve, reject) =>
      client.on('connect', resolve).on('connect_error', reject),
    );
    const socket = io.sockets.sockets.get(client.id);
    return { client, socket, req: socket.request, cookie: setCookie?.[0].split(';')[0] };
  }
  return { url, io, connect };
}

const call = (session, method) => promisify(session[method]).call(session);

describe.each(['polling', 'websocket'])('over %s', (transport) => {
  test('a socket has the user who is signed in', async () => {
    const { url, connect } = await site();
    const { req } = await connect(transport, { Cookie: await logIn(url) });
    expect(req.user).toMatchObject({ id: 'u1', roles: ['member'] });
  });

  test('a visitor connects with no user, and gets no cookie', async () => {
    const { req, cookie } = await (await site()).connect(transport);
    expect({ user: req.user, cookie }).toEqual({ user: undefined, cookie: undefined });
  });

  test('with rolling, the handshake renews the cookie', async () => {
    const clock = fakeClock();
    const { url, connect } = await site({ clock, rolling: true, cookie: { maxAge: 10 * MINUTE } });
    const Cookie = await logIn(url);
    clock.advance(2 * MINUTE);
    expect((await connect(transport, { Cookie })).cookie).toBe(Cookie);
  });

  test('with saveUninitialized, the handshake sets a cookie whose session a socket can save', async () => {
    const { url, connect } = await site({ saveUninitialized: true });
    const { req, cookie } = await connect(transport);
    req.session.room = 'lobby';
    await call(req.session, 'save');
    expect((await get(url, '/session', cookie)).body.room).toBe('lobby');
  });

  test('what a middleware writes to the session during the handshake is kept', async () => {
    const { url, io, connect } = await site();
    io.engine.use((req, res, next) => {
      if (!req._query.sid) req.session.room = 'lobby';
      next();
    });
    const { cookie } = await connect(transport);
    expect((await get(url, '/session', cookie)).body.room).toBe('lobby');
  });

  test("a socket's save keeps what a route has written since the handshake", async () => {
    const { url, connect } = await site();
    const Cookie = await logIn(url);
    const { req } = await connect(transport, { Cookie });
    await post(url, '/set/theme/dark', Cookie).expect(200);
    req.session.room = 'lobby';
    await call(req.session, 'save');
    expect((await get(url, '/session', Cookie)).body).toMatchObject({
      theme: 'dark',
      room: 'lobby',
    });
  });

  test("another origin cannot connect with the user's cookie", async () => {
    const { url, io, connect } = await site();
    const Cookie = await logIn(url);
    await expect(connect(transport, { Cookie, Origin: OTHER_ORIGIN })).rejects.toMatchObject({
      type: 'TransportError',
    });
    expect(io.sockets.sockets.size).toBe(0);
  });

  test('another origin that sends no cookie connects with no user', async () => {
    const { req } = await (await site()).connect(transport, { Origin: OTHER_ORIGIN });
    expect(req.user).toBeUndefined();
  });

  test("the site's own origin and a trusted one connect as the user", async () => {
    const { url, connect } = await site({ trustedOrigins: OTHER_ORIGIN });
    const Cookie = await logIn(url);
    for (const Origin of [url, OTHER_ORIGIN])
      expect((await connect(transport, { Cookie, Origin })).req.user.id).toBe('u1');
  });

  test('session.reload works until the user logs out, and fails after', async () => {
    const { url, connect } = await site();
    const Cookie = await logIn(url);
    const { req } = await connect(transport, { Cookie });
    await post(url, '/set/theme/dark', Cookie).expect(200);
    await call(req.session, 'reload');
    expect(req.session.theme).toBe('dark');

    await post(url, '/auth/logout', Cookie);
    await expect(call(req.session, 'reload')).rejects.toThrow(/session/);
  });

  const isActivity = transport === 'polling';
  test(`a message ${isActivity ? 'keeps' : 'does not keep'} the session alive`, async () => {
    const clock = fakeClock();
    const { url, connect } = await site({ clock, idleTimeout: '30m' });
    const Cookie = await logIn(url);
    const { client, socket } = await connect(transport, { Cookie });
    socket.on('hello', (answer) => answer());
    clock.advance(20 * MINUTE);
    await client.emitWithAck('hello');
    clock.advance(20 * MINUTE);
    await get(url, '/private', Cookie).expect(isActivity ? 200 : 401);
  });
});

test('a socket keeps its user when polling upgrades to WebSocket', async () => {
  const { url, connect } = await site();
  const { socket } = await connect(['polling', 'websocket'], { Cookie: await logIn(url) });
  if (!socket.conn.upgraded) await new Promise((resolve) => socket.conn.once('upgrade', resolve));
  expect([socket.conn.transport.name, socket.request.user.id]).toEqual(['websocket', 'u1']);
});
