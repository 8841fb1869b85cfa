// An OpenID provider whose quirks a test chooses, and a visitor who follows redirects.
import { randomUUID } from 'node:crypto';
import express from 'express';
import { oidc } from 'express-gatehouse/oidc';
import jwt from 'jsonwebtoken';
import request from 'supertest';
import { providerSite } from '../browser/provider-site';
import { NAVIGATION } from './app';
import { listen } from './servers';
import { keyPair } from './keys';

const KEYS = keyPair('rsa', { modulusLength: 2048 });
export const CLIENT = { clientId: 'app', clientSecret: 'se-cr_et~+value' };
export const signed = (claims, options) =>
  jwt.sign(claims, KEYS.privateKey, { algorithm: 'RS256', keyid: 'k', ...options });

export async function startStandIn(quirks = {}) {
  const app = express().use(express.urlencoded({ extended: false }));
  const server = await listen(app);
  const { url } = server;
  const seen = { ...server, visits: 0 };
  app.get(/openid-configuration$/, (req, res) =>
    res.json({
      issuer: url,
      authorization_endpoint: `${url}/authorize`,
      token_endpoint: `${url}/token`,
      jwks_uri: `${url}/keys`,
      userinfo_endpoint: quirks.userinfo && `${url}/userinfo`,
      token_endpoint_auth_methods_supported: ['client_secret_basic', 'client_secret_post'],
      ...quirks.metadata?.(url),
    }),
  );
  app.get('/keys', (req, res) =>
    res.json({ keys: [{ ...KEYS.publicKey.export({ format: 'jwk' }), kid: 'k' }] }),
  );
  app.get('/authorize', ({ query }, res) => {
    seen.asked = { ...query };
    seen.visits++;
    const fields = { code: randomUUID(), state: query.state, ...quirks.answer?.(query) };
    if (query.response_mode === 'form_post') res.json({ postTo: query.redirect_uri, fields });
    else res.redirect(`${query.redirect_uri}?${new URLSearchParams(fields)}`);
  });
  app.post('/token', (req, res) => {
    seen.client = { ...req.body, basic: atob(req.get('authorization')?.slice(6) ?? '') };
    if (quirks.refuses?.(seen.client, res))
      return res.status(401).json({
        error: 'invalid_client',
        error_description: `No client has\nthe secret ${req.body.client_secret}`,
      });
    const claims = {
      iss: url,
      aud: 'app',
      sub: 'u1',
      nonce: seen.asked.nonce,
      ...quirks.claims?.(url),
    };
    res.json({
      token_type: 'Bearer',
      access_token: 'ACCESS',
      refresh_token: 'REFRESH',
      expires_in: 3600,
      id_token: signed(claims, { expiresIn: 600 }),
    });
  });
  app.get('/userinfo', (req, res) =>
    typeof quirks.userinfo === 'number'
      ? res.set('WWW-Authenticate', 'Bearer error="invalid_token"').sendStatus(quirks.userinfo)
      : res.json({ sub: 'u1', ...quirks.userinfo }),
  );
  return seen;
}

export function visitor() {
  const jar = new Map();
  return async function go(url, form, hops = 0) {
    const call = form ? request(url).post('').type('form').send(form) : request(url).get('');
    const response = await call.set(NAVIGATION).set('Cookie', [...jar.values()].join('; '));
    for (const line of response.headers['set-cookie'] ?? [])
      jar.set(line.split('=')[0], line.split(';')[0]);
    const next = response.headers.location && new URL(response.headers.location, url);
    if (response.body.postTo) return go(response.body.postTo, response.body.fields);
    if (/^(127.0.0.1|localhost)$/.test(next?.hostname) && hops < 20)
      return go(next.href, undefined, hops + 1);
    return Object.assign(response, { at: new URL(url), cookie: [...jar.values()].join('; ') });
  };
}

export const storyOf = (error) => (error ? `${error.message} ${storyOf(error.cause)}` : '');
export const logOf = ({ log }) => log.error.mock.calls.map(([{ err }]) => storyOf(err)).join('\n');

const opened = [];
afterEach(() => Promise.all(opened.splice(0).map(({ close }) => close())));

/** A site with a stand-in as its provider. `logIn` gives the identity, or the refusal's code. */
export async function siteWith(quirks, options = {}, siteOptions = {}) {
  const provider = await startStandIn(quirks);
  opened.push(provider);
  let identity;
  const site = await providerSite(
    (callbackUrl) =>
      oidc({
        name: 'outside',
        issuer: provider.url,
        callbackUrl,
        ...CLIENT,
        ...(options.call ? options(provider.url) : options),
      }),
    siteOptions.accounts
      ? siteOptions
      : { mapUser: (given) => ({ id: (identity = given).subject }), ...siteOptions },
  );
  opened.push(site);
  const browse = visitor();
  const go = (path, form) => browse(site.url + path, form);
  return {
    ...site,
    provider,
    go,
    logIn: async (query = '') =>
      (await go(`/auth/providers/outside${query}`)).at.searchParams.get('error') ?? identity,
    isSignedIn: async () => (await go('/auth')).ok,
  };
}
