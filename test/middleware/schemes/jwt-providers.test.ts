import express from 'express';
import { jwtBearer, tokenIssuer } from 'express-gatehouse';
import { SignJWT } from 'jose';
import jwt from 'jsonwebtoken';
import request from 'supertest';
import { SECRET } from '../../support/app';
import { selfSigned } from '../../support/certificates';
import { listen } from '../../support/servers';
import { keyPair } from '../../support/keys';

const RSA = keyPair('rsa', { modulusLength: 2048 });
const jwk = ({ publicKey }, more) => ({
  ...publicKey.export({ format: 'jwk' }),
  kid: 'k',
  ...more,
});
const sign = (claims, key = RSA.privateKey) =>
  jwt.sign({ sub: 'u', ...claims }, key, { algorithm: 'RS256', keyid: 'k', expiresIn: 60 });
let server, url, documents;
beforeAll(async () => {
  server = await listen(express().use((req, res) => res.json(documents[req.path])));
  ({ url } = server);
});
afterAll(() => server.close());

/** The identity, or the status and the cause of the refusal. */
async function verdict(options, token) {
  const app = express()
    .use(jwtBearer(options), (req, res) => res.json(req.identity))
    .use((error, req, res, next) =>
      error.status ? res.json(`${error.status} ${error.cause?.message}`) : next(error),
    );
  return (
    await request(app)
      .get('/')
      .auth(await token, { type: 'bearer' })
  ).body;
}
const PASSES = expect.objectContaining({ id: 'u' });
const refused = (why) => expect.stringMatching(new RegExp(`^401 .*${why}`));

describe('authorizedParty', () => {
  const options = { issuer: 'i', publicKey: RSA.publicKey, authorizedParty: ['web', 'cli'] };

  test.each([
    [{ azp: 'web' }, PASSES],
    [{ azp: 'cli', aud: 'account' }, PASSES],
    [{ azp: 'other', aud: 'web' }, refused('azp.* is other, expected web or cli')],
    [{ aud: 'web' }, refused('azp.* is missing')],
    [{ azp: ['web'] }, refused('azp')],
    [{ azp: 'web', typ: 'ID' }, refused('not an access token')],
    [{ azp: 'web', at_hash: 'x' }, refused('not an access token')],
  ])('judges %j', async (claims, outcome) => {
    expect(await verdict(options, sign({ iss: 'i', ...claims }))).toEqual(outcome);
  });

  test('is checked beside an audience', async () => {
    const token = sign({ iss: 'i', azp: 'web', aud: 'other' });
    expect(await verdict({ ...options, audience: 'api' }, token)).toEqual(refused('audience'));
  });

  test("gives Keycloak's roles for that client", async () => {
    const resource_access = { web: { roles: ['a'] }, other: { roles: ['b'] } };
    const token = sign({ iss: 'i', azp: 'web', resource_access });
    expect((await verdict({ ...options, preset: 'keycloak' }, token)).roles).toEqual(['a']);
  });
});

describe("Entra's tenants", () => {
  const options = (tenants, name = 'common') => ({
    preset: 'entra',
    audience: 'api',
    issuer: `${url}/${name}/v2.0`,
    tenants,
  });
  const token = (tenant, tid = tenant) =>
    sign({ iss: `${url}/${tenant}/v2.0`, tid, oid: 'u', aud: 'api' });
  function publish(key) {
    const document = { issuer: `${url}/{tenantid}/v2.0`, jwks_uri: `${url}/keys` };
    documents = {
      '/common/v2.0/.well-known/openid-configuration': document,
      '/organizations/v2.0/.well-known/openid-configuration': document,
      '/keys': { keys: [jwk(RSA, { issuer: document.issuer, ...key })] },
    };
  }

  test.each(['common', 'organizations', '{tenantid}'])('are found through %s', async (name) => {
    publish();
    expect(await verdict(options(['A'], name), token('a'))).toEqual(PASSES);
    expect(await verdict(options(['a'], name), token('b'))).toEqual(
      refused('tenant is b, expected a'),
    );
  });

  test('a token must name one tenant in both places', async () => {
    publish();
    expect(await verdict(options('any'), token('b'))).toEqual(PASSES);
    expect(await verdict(options('any'), token('b', 'a'))).toEqual(refused('issuer'));
    expect(await verdict(options('any'), token('common', null))).toEqual(refused('tenant'));
  });

  test("one tenant's own key does not vouch for another", async () => {
    publish({ issuer: `${url}/tenant-a/v2.0` });
    expect(await verdict(options('any'), token('tenant-a'))).toEqual(PASSES);
    expect(await verdict(options('any'), token('tenant-b'))).toEqual(refused('No known key'));
  });
});

test.each([
  [{ authorizedParty: undefined }, '"authorizedParty" is required'],
  [{ tenants: ['a'] }, "needs preset: 'entra'"],
  [{ preset: 'entra' }, 'List yours in "tenants"'],
  [{ preset: 'entra', tenants: [] }, 'list of tenant ids'],
])('%j is refused at setup', (options, advice) => {
  expect(() =>
    jwtBearer({ issuer: 'https://id.example/common/v2.0', audience: 'api', ...options }),
  ).toThrow(advice);
});

test('a wrong issuer is named with both values, also where keys are fetched', async () => {
  const options = { issuer: 'https://a.example', audience: 'api', jwksUri: `${url}/keys` };
  expect(await verdict(options, sign({ iss: 'https://a.example/' }))).toBe(
    '401 issuer is https://a.example/, expected https://a.example',
  );
});

test('keys may be published as a map of certificates', async () => {
  const { certificate, privateKey } = selfSigned();
  documents = { '/x509': { broken: '-----BEGIN CERTIFICATE-----', k: certificate } };
  const options = { issuer: 'i', audience: 'api', jwksUri: `${url}/x509` };
  expect(await verdict(options, sign({ iss: 'i', aud: 'api' }, privateKey))).toEqual(PASSES);
  expect(await verdict(options, sign({ iss: 'i', aud: 'api' }))).toEqual(refused('signature'));
});

describe.each(['ed25519', 'ed448'])('a token signed with %s', (type) => {
  const pair = keyPair(type);
  const options = { issuer: 'i', audience: 'api', publicKey: pair.publicKey };
  const token = (claims, key = pair.privateKey) =>
    new SignJWT({
      iss: 'i',
      aud: 'api',
      sub: 'u',
      exp: Math.floor(Date.now() / 1000) + 60,
      ...claims,
    })
      .setProtectedHeader({ alg: 'EdDSA', kid: 'k' })
      .sign(key);

  test('passes with a given or a fetched key', async () => {
    documents = { '/keys': { keys: [jwk(pair, { alg: 'EdDSA' })] } };
    expect(await verdict(options, token())).toEqual(PASSES);
    expect(
      await verdict({ issuer: 'i', audience: 'api', jwksUri: `${url}/keys` }, token()),
    ).toEqual(PASSES);
  });

  test.each([
    ['expired', () => token({ exp: 1 })],
    ['exp', () => token({ exp: undefined })],
    ['not active', () => token({ nbf: 2 ** 32 })],
    ['issuer', () => token({ iss: 'other' })],
    ['audience', () => token({ aud: 'other' })],
    ['signature', () => token({}, keyPair(type).privateKey)],
    ['signature', async () => (await token()).replace(/[^.]*$/, '')],
    [
      'algorithm',
      () => jwt.sign({ iss: 'i', aud: 'api', sub: 'u' }, '', { algorithm: 'none', expiresIn: 60 }),
    ],
    ['algorithm', () => jwt.sign({ iss: 'i', aud: 'api', sub: 'u' }, SECRET, { expiresIn: 60 })],
  ])('is refused: %s (%#)', async (why, make) => {
    expect(await verdict(options, make())).toEqual(refused(why));
  });

  test('cannot be issued here, which is said at setup', () => {
    expect(() => tokenIssuer({ issuer: 'i', audience: 'a', privateKey: pair.privateKey })).toThrow(
      'can only verify',
    );
  });
});
