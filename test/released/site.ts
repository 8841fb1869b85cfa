// The one site that a release runs to store the data, and that today's build runs to open it.
import express from 'express';
import { apiKey, errorHandler, gatehouse, requireAuth, tokenIssuer } from 'express-gatehouse';
import { openAccounts } from 'express-gatehouse/accounts';
import { redisStore } from 'express-gatehouse/redis';
import { TOTP } from 'otpauth';
import request from 'supertest';
import { authenticator } from '../support/authenticator';

const secret = 'a-test-secret-of-at-least-32-bytes';
const ORIGIN = 'https://localhost';
export const PASSWORD = 'plum orchard at dusk';
export const CALLBACK = '/auth/providers/company/callback';

/** Signs in whoever the callback's `code` names. */
const strategy = {
  authenticate({ query: { code } }) {
    if (code) this.success({ id: `subject-${code}`, username: code });
    else this.redirect('https://provider.example/authorize?client_id=site');
  },
};

export const cookiesOf = (response) =>
  response.headers['set-cookie']
    .map((cookie) => cookie.split(';')[0])
    .filter((cookie) => !cookie.endsWith('='))
    .join('; ');

export async function openSite({ database, redis, now, provider = { name: 'company', strategy } }) {
  const clock = () => now;
  const messages = [];
  const accounts = await openAccounts({
    database,
    ...(redis && { store: redisStore({ client: redis, timeout: '10s' }) }),
    clock,
    timeout: '10s',
    resetPasswordUrl: 'https://site.example/reset',
    verifyEmailUrl: 'https://site.example/verify',
    passkeys: { origin: ORIGIN },
    encryptionKey: secret,
    send: (message) => messages.push(message),
  });
  const { store, loadUser } = accounts;
  const tokens = tokenIssuer({ secret, issuer: 'site', audience: 'site', store, loadUser, clock });
  const keys = apiKey({ store, loadUser, clock, optional: true });
  const throttle = { perAccountAndAddress: 2 };
  const gate = gatehouse({ secret, accounts, tokens, clock, throttle, providers: provider });

  const app = express().use(gate, keys);
  app.get('/caller', requireAuth(), (req, res) => res.json(req.identity));
  app.get('/cart', (req, res) => res.json(req.session.cart ?? null));
  app.post('/cart', express.json(), (req, res) => res.json((req.session.cart = req.body)));
  app.use(errorHandler());

  const get = (path, headers = {}) => request(app).get(path).set(headers);
  const post = (path, body = {}, headers = {}) => request(app).post(path).set(headers).send(body);
  return {
    accounts,
    tokens,
    keys,
    sessions: gate.sessions,
    messages,
    get,
    post,
    logIn: (username, fields) =>
      post('/auth/credentials', { username, password: PASSWORD, ...fields }),
    passkey: (saved) => authenticator({ url: ORIGIN, api: app }, saved),
    totp: (secret) => new TOTP({ secret }).generate({ timestamp: now }),
  };
}
