// An app as a user of release 2d6646b wrote it. If it fails, mend the package and not this file.
import { IsString } from 'class-validator';
import express from 'express';
import {
  apiKey,
  asValidationException,
  authPages,
  authRoutes,
  errorHandler,
  gatehouse,
  HttpError,
  jwtBearer,
  loginRedirect,
  parseBody,
  requireAuth,
  requireRole,
  sessionAuth,
  tokenIssuer,
  validate,
  type Identity,
} from 'express-gatehouse';
import { openAccounts, type Message, type Notice } from 'express-gatehouse/accounts';
import { createClient } from 'express-gatehouse/client';
import { apiDocs, documented, openApi, routeTable } from 'express-gatehouse/openapi';
import { ExtractJwt, Strategy } from 'express-gatehouse/passport';
import { redisStore } from 'express-gatehouse/redis';
import { loginAs, loginCookies } from 'express-gatehouse/testing';
import { Redis } from 'ioredis';
import assert from 'node:assert/strict';
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import passport from 'passport';
import { z } from 'zod';

class Note {
  @IsString() text!: string;
}
class SoldOut extends Error {}

const secret = 'a-test-secret-of-at-least-32-bytes';
const password = 'plum orchard at dusk';
const clerk = { user_id: 7, role: 'staff' };
const emailOf = ({ claims }: Identity): unknown => claims.email;
export const nobody: Identity = {
  scheme: 'test',
  id: '0',
  roles: [],
  permissions: [],
  scopes: [],
  claims: { anything: 1 },
  authTime: undefined,
};

/** A released `send` knows every type of message. */
function textOf(message: Message): string {
  switch (message.type) {
    case 'code':
      return message.code;
    case 'reset-password':
    case 'verify-email':
      return message.url;
  }
}

async function main(redisUrl: string): Promise<void> {
  const app = express();
  const server = app.listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  const baseUrl = `http://127.0.0.1:${port}`;

  const redis = new Redis(redisUrl);
  await once(redis, 'ready');
  const store = redisStore({ client: redis, timeout: '10s' });
  let deliver: (text: string) => void = () => undefined;
  const notices: Notice['type'][] = [];
  const accounts = await openAccounts({
    database: ':memory:',
    store,
    timeout: '10s',
    siteUrl: baseUrl,
    encryptionKey: secret,
    passkeys: { origin: `http://localhost:${port}` },
    send: (message) => deliver(textOf(message)),
    notify: (notice) => notices.push(notice.type),
  });
  const ada = await accounts.create({ userName: 'ada', email: 'ada@site.example', password });

  // The customers' parts are mounted by hand, and find each other.
  const tokens = tokenIssuer({ secret, issuer: 'shop', audience: 'shop' });
  const keys = apiKey({ store, optional: true });
  const sessions = sessionAuth({ secret, store, loadUser: accounts.loadUser, rolling: true });
  const routes = authRoutes({ accounts, tokens });
  app.use(loginRedirect(), keys, sessions, jwtBearer({ tokens, optional: true }));
  app.use('/auth', routes);
  app.use(authPages({ siteName: 'Shop' }));

  const staff = gatehouse({
    secret,
    store,
    cookie: { name: 'staff.sid' },
    loginPath: '/staff/login',
    verify: (name, given) => name === 'clerk' && given === password && clerk,
    loadUser: (id: number) => id === clerk.user_id && clerk,
    identify: (user) => ({ id: user.user_id, roles: [user.role] }),
  });
  app.use('/staff', staff);
  app.get('/staff/orders', requireRole('staff'), (req, res) => {
    res.json(req.identity?.id);
  });

  const jwtFromRequest = ExtractJwt.fromAuthHeaderAsBearerToken();
  passport.use(new Strategy({ secretOrKey: secret, jwtFromRequest }, (c, done) => done(null, c)));
  app.post('/login/badge', (req, res, next) => {
    routes.completeLogin(req, res, { user: { id: ada.id }, method: 'badge' }).catch(next);
  });
  app.get('/open/sold-out', (_req, _res, next) => next(new SoldOut()));
  app.get('/open/zod', (_req, res) => {
    res.json(z.string().parse(1));
  });
  app.use(requireAuth({ except: ['/open', '/docs'] }));
  app.get('/me', (req, res) => {
    res.json([req.identity?.id, req.identity && emailOf(req.identity)]);
  });
  app.post('/notes', documented({ status: 201 }), parseBody(), validate(Note), (req, res) => {
    res.status(201).json(req.body.text.length);
  });
  const about = { title: 'Shop', version: '1' };
  app.use('/docs', apiDocs(app, about));
  app.use(
    errorHandler({
      exceptionHandlers: [
        asValidationException,
        (error, req) => (error instanceof SoldOut ? new HttpError(410, req.path) : undefined),
      ],
    }),
  );

  const get = (path: string, headers: Record<string, string> = {}): Promise<Response> =>
    fetch(baseUrl + path, { headers, redirect: 'manual' });
  const statusOf = async (path: string, headers?: Record<string, string>): Promise<number> =>
    (await get(path, headers)).status;

  assert.match(await (await get('/login', { Accept: 'text/html' })).text(), /type="password"/);
  assert.deepEqual([await statusOf('/open/sold-out'), await statusOf('/open/zod')], [410, 400]);
  const api = createClient({ baseUrl });
  assert.equal((await api.login({ username: 'ada', password })).userId, ada.id);
  assert.equal(await api.post('/notes', { text: 'four' }), 4);
  assert.ok((await api.post<{ challenge: string }>('/auth/passkeys/options')).challenge);
  assert.deepEqual(await accounts.passkeys(ada.id), []);

  const link = new Promise<string>((resolve) => (deliver = resolve));
  await api.post('/auth/email', { email: 'new@site.example' });
  await api.post('/auth/email/verify', { token: new URL(await link).searchParams.get('token') });
  assert.equal((await accounts.find(ada.id))?.email, 'new@site.example');

  const byBadge = await fetch(`${baseUrl}/login/badge`, { method: 'POST' });
  assert.equal(((await byBadge.json()) as { userId: string }).userId, ada.id);

  const [asAda, asClerk] = [await loginAs(sessions, ada), await loginAs(staff, clerk)];
  const byToken = await loginAs(tokens, ada);
  const byKey = { 'X-Api-Key': (await keys.issue(ada.id)).key };
  for (const headers of [asAda, byToken, byKey]) {
    assert.deepEqual(await (await get('/me', headers)).json(), [ada.id, null]);
    assert.equal(await statusOf('/staff/orders', headers), 401);
  }
  assert.equal(await (await get('/staff/orders', asClerk)).json(), '7');
  assert.equal(await statusOf('/me', asClerk), 401);
  assert.equal((await loginCookies(staff, clerk, baseUrl))[0]?.name, 'staff.sid');

  await sessions.revokeAll(ada.id);
  assert.deepEqual([await statusOf('/me', asAda), await statusOf('/me', byToken)], [401, 401]);
  await accounts.delete(ada.id);
  assert.equal(await statusOf('/me', byKey), 401);

  assert.deepEqual(routeTable(app).find(({ path }) => path === '/notes')?.guards, ['requireAuth']);
  assert.ok(openApi(app, about).paths['/notes']?.post);
  assert.equal(await statusOf('/docs/'), 200);

  server.close().closeAllConnections();
  await Promise.all([accounts.close(), redis.quit()]);
  console.log('Every step passed.');
}

void main(process.env.REDIS_URL ?? '');
