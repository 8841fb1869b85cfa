import { authRoutes, memoryStore, sessionAuth } from 'express-gatehouse';
import { oidc } from 'express-gatehouse/oidc';
import { MemoryStore } from 'express-session';
import request from 'supertest';
import { appWith, SECRET } from '../../support/app';
import { listen } from '../../support/servers';
import { CLIENT, signed, startStandIn, visitor } from '../../support/stand-in';

test("a provider's logout message ends a session in the app's own store", async () => {
  const provider = await startStandIn();
  const site = await listen((req, res) => app(req, res));
  const start = `${site.url}/auth/providers/outside`;
  const routes = authRoutes({
    providers: oidc({
      name: 'outside',
      issuer: provider.url,
      callbackUrl: `${start}/callback`,
      ...CLIENT,
    }),
    mapUser: ({ subject }) => ({ id: subject }),
    store: memoryStore(),
  });
  const app = appWith((app) =>
    app.use(sessionAuth({ secret: SECRET, store: new MemoryStore() })).use('/auth', routes),
  );
  const go = visitor();
  const events = { 'http://schemas.openid.net/event/backchannel-logout': {} };
  const claims = { iss: provider.url, aud: 'app', sub: 'u1', jti: 'one', events };
  try {
    expect((await go(`${start}?returnUrl=/auth`)).body.userId).toBe('u1');
    await request(start)
      .post('/logout')
      .send(`logout_token=${signed(claims, { expiresIn: 60 })}`)
      .expect(200);
    expect((await go(`${site.url}/auth`)).status).toBe(401);
  } finally {
    await Promise.all([site.close(), provider.close()]);
  }
});
