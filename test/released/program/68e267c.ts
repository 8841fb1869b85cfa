// An app as a user of release 68e267c wrote it. If it fails, mend the package and not this file.
import { IsInt, IsString, Min } from 'class-validator';
import express from 'express';
import {
  apiKey,
  asyncHandler,
  authorize,
  errorHandler,
  gatehouse,
  HttpError,
  notFound,
  onAudit,
  parseBody,
  requireAuth,
  requireRole,
  requireScope,
  tokenIssuer,
  validate,
  type AuditEvent,
  type Store,
} from 'express-gatehouse';
import { openAccounts, type Account } from 'express-gatehouse/accounts';
import { createClient, WebServiceException, type Me } from 'express-gatehouse/client';
import { oidc } from 'express-gatehouse/oidc';
import { JwtStrategy } from 'express-gatehouse/passport';
import { redisStore } from 'express-gatehouse/redis';
import { saml } from 'express-gatehouse/saml';
import assert from 'node:assert/strict';
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import passport from 'passport';
import { createClient as createRedis } from 'redis';
import manifest from 'express-gatehouse/package.json';

class NewTask {
  @IsString() title!: string;
  @IsInt() @Min(1) hours!: number;
}

const secret = 'a-test-secret-of-at-least-32-bytes';
const password = 'plum orchard at dusk';
const jwt = { secret, issuer: 'tasks', audience: 'tasks' };

async function main(redisUrl: string, providerCertificate: string): Promise<void> {
  const app = express();
  const server = app.listen(0, '127.0.0.1');
  await once(server, 'listening');
  const baseUrl = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;

  const redis = await createRedis({ url: redisUrl }).connect();
  const store: Store = redisStore({ client: redis, prefix: 'tasks:', timeout: '10s' });
  const accounts = await openAccounts({ database: ':memory:', store, timeout: '10s' });
  const ada: Account = await accounts.create({ userName: 'ada', password, roles: 'member' });
  const tokens = tokenIssuer({ ...jwt, store, accessTtl: '5m' });
  const keys = apiKey({ store, loadUser: accounts.loadUser });
  const events: AuditEvent['type'][] = [];
  onAudit((event) => events.push(event.type));

  // The app stands in for its own OpenID provider, as far as discovery goes.
  app.get('/.well-known/openid-configuration', (_req, res) => {
    res.json({
      issuer: baseUrl,
      authorization_endpoint: `${baseUrl}/authorize`,
      token_endpoint: `${baseUrl}/token`,
      jwks_uri: `${baseUrl}/keys`,
    });
  });
  passport.use(new JwtStrategy(jwt, (claims, done) => done(null, { id: claims.sub })));
  app.get('/passport', passport.authenticate('jwt', { session: false }), (req, res) => {
    res.json(req.user);
  });
  app.get('/export', keys, requireScope('export'), (req, res) => {
    res.json(req.identity?.id);
  });

  const gate = gatehouse({
    secret,
    accounts,
    tokens,
    loginPath: '/login',
    idleTimeout: '1h',
    providers: [
      oidc({
        name: 'company',
        issuer: baseUrl,
        clientId: 'tasks',
        clientSecret: secret,
        callbackUrl: `${baseUrl}/auth/providers/company/callback`,
      }),
      saml({
        name: 'campus',
        issuer: 'campus',
        loginUrl: `${baseUrl}/sso`,
        providerCertificate,
        callbackUrl: `${baseUrl}/auth/providers/campus/callback`,
      }),
    ],
  });
  app.use(gate, parseBody());
  app.post('/tasks', requireAuth(), validate(NewTask), (req, res) => {
    res.json({ title: req.body.title.toUpperCase(), minutes: req.body.hours * 60 });
  });
  app.get(
    '/tasks/1',
    authorize({
      as: 'task',
      load: () => ({ owner: ada.id }),
      allow: (task, identity) => task.owner === identity.id,
    }),
    (_req, res) => {
      res.json(res.locals.task.owner);
    },
  );
  app.get('/admin', requireRole('admin'), (_req, res) => {
    res.json('welcome');
  });
  app.get(
    '/taken',
    asyncHandler(() => Promise.reject(HttpError.conflict('Taken', { errorCode: 'Taken' }))),
  );
  app.use(notFound(), errorHandler());

  const api = createClient({ baseUrl });
  const get = (path: string, headers: Record<string, string> = {}): Promise<Response> =>
    fetch(baseUrl + path, { headers, redirect: 'manual' });
  const locationOf = async (path: string, headers?: Record<string, string>): Promise<string> =>
    (await get(path, headers)).headers.get('location') ?? '';

  assert.equal(manifest.name, 'express-gatehouse');
  assert.equal(await api.isLoggedIn(), false);
  assert.equal(
    await locationOf('/admin', { Accept: 'text/html', 'Sec-Fetch-Dest': 'document' }),
    '/login?returnUrl=%2Fadmin',
  );
  const me: Me = await api.login({ username: 'ada', password });
  assert.deepEqual([me.userId, me.roles], [ada.id, ['member']]);
  assert.equal((await gate.sessions.list(ada.id)).length, 1);
  assert.notDeepEqual(await redis.keys('tasks:*'), []);

  assert.deepEqual(await api.post('/tasks', { title: 'a', hours: 2 }), {
    title: 'A',
    minutes: 120,
  });
  const refusal = await api.post('/tasks', { title: 'a', hours: 0 }).catch((error) => error);
  assert.ok(refusal instanceof WebServiceException);
  assert.deepEqual(
    [refusal.status, refusal.fieldErrors.map(({ fieldName }) => fieldName)],
    [400, ['hours']],
  );
  assert.equal(await api.get<string>('/tasks/1'), ada.id);
  await assert.rejects(api.get('/taken'), { status: 409, errorCode: 'Taken', message: 'Taken' });
  await assert.rejects(api.get('/nowhere'), { status: 404 });
  await assert.rejects(api.get('/admin'), { status: 403 });
  await accounts.assign(ada.id, { roles: 'admin' });
  assert.equal(await api.get('/admin'), 'welcome');

  const { accessToken } = await tokens.refresh((await tokens.issue(ada)).refreshToken);
  const byPassport = await get('/passport', { Authorization: `Bearer ${accessToken}` });
  assert.deepEqual(await byPassport.json(), { id: ada.id });
  const { key } = await keys.issue(ada.id, { scopes: 'export', expiresIn: '1d' });
  assert.equal(await (await get('/export', { 'X-Api-Key': key })).json(), ada.id);

  assert.match(await locationOf('/auth/providers/company'), /\/authorize\?.*code_challenge=/);
  assert.match(await locationOf('/auth/providers/campus'), /\/sso\?SAMLRequest=/);

  await api.logout();
  assert.equal(await api.me(), undefined);
  assert.deepEqual(
    events.filter((type) => type.startsWith('log')),
    ['login', 'logout'],
  );

  server.close().closeAllConnections();
  await Promise.all([accounts.close(), redis.close()]);
  console.log('Every step passed.');
}

void main(process.env.REDIS_URL ?? '', process.env.PROVIDER_CERTIFICATE ?? '');
