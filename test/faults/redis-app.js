// One process of a site whose state is in Redis. Tests start several.
const express = require('express');
const gatehouse = require('express-gatehouse');
const { redisStore } = require('express-gatehouse/redis');
const { createClient } = require('redis');

const { asyncHandler, authRoutes, errorHandler, loginRedirect, requireAuth, sessionAuth } =
  gatehouse;

async function main() {
  const client = createClient({ url: process.env.REDIS_URL, socket: { reconnectStrategy: 50 } });
  const store = redisStore({ client });
  await client.connect();
  const sessions = sessionAuth({ secret: 'a-test-secret-of-at-least-32-bytes', store });
  const held = [];
  let guesses = 0;

  function verify(username, password) {
    if (password === 'correct horse') return { id: username };
    guesses++;
  }

  const app = express();
  app.get('/held', (req, res) => res.json(held.length));
  app.post('/release', (req, res) => res.json(held.splice(0).map((release) => release()).length));
  app.get('/guesses', (req, res) => res.json(guesses));
  app.get('/heap', (req, res) => {
    globalThis.gc();
    res.json(process.memoryUsage().heapUsed);
  });

  app.use(loginRedirect(), sessions);
  app.use('/auth', authRoutes({ verify }));
  app.get('/public', (req, res) => res.json('open'));
  app.get('/session', requireAuth(), (req, res) =>
    res.json({ ...req.session, id: req.identity.id }),
  );
  app.post('/set/:key', requireAuth(), async (req, res) => {
    if (req.query.hold) await new Promise((release) => held.push(release));
    req.session[req.params.key] = true;
    res.json({ id: req.identity.id });
  });
  app.post(
    '/count',
    requireAuth(),
    asyncHandler(async (req, res) => {
      res.json(await sessions.update(req, 'count', (count = 0) => count + 1));
    }),
  );
  app.use(errorHandler({ log: { error() {} } }));
  const server = app.listen(0, '127.0.0.1', () =>
    console.log(`http://127.0.0.1:${server.address().port}`),
  );
  // Closing an idle connection could cross with the client's next request on it.
  server.keepAliveTimeout = 0;
}

main();
