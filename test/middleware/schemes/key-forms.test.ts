import { jwtBearer, requireAuth, tokenIssuer } from 'express-gatehouse';
import { ExtractJwt, JwtStrategy } from 'express-gatehouse/passport';
import { saml } from 'express-gatehouse/saml';
import { createPrivateKey, createPublicKey, randomBytes, X509Certificate } from 'node:crypto';
import { Passport } from 'passport';
import request from 'supertest';
import { appWith, bearer } from '../../support/app';
import { selfSigned } from '../../support/certificates';
import { keyPair } from '../../support/keys';

const EXPECTED = { issuer: 'issuer', audience: 'audience' };
const { privateKey: privatePem, certificate } = selfSigned();
const [privateKey, publicKey] = [createPrivateKey(privatePem), createPublicKey(certificate)];
const other = keyPair('ec', { namedCurve: 'P-256' });
const base64 = (value) => Buffer.from(value).toString('base64');
const der = (key, type, more) => key.export({ type, format: 'der', ...more });
const jwkOf = (key, more) => ({ ...key.export({ format: 'jwk' }), ...more });
const spki = der(publicKey, 'spki');
const pem = publicKey.export({ type: 'spki', format: 'pem' });
const set = { keys: [jwkOf(other.publicKey, { kid: 'a' }), jwkOf(publicKey, { kid: 'b' })] };

const TEXT_AND_BYTES = [
  ['bare base64', base64(spki)],
  ['base64 in lines', base64(spki).replace(/.{64}/g, '$&\r\n')],
  ['base64 in quotes', `'${base64(spki)}'`],
  ['base64 with escaped slashes', base64(spki).replaceAll('/', '\\/')],
  ['base64 in a UTF-16 file', Buffer.from(`\ufeff${base64(spki)}\r\n`, 'utf16le')],
  ['base64url', spki.toString('base64url')],
  ['hex', spki.toString('hex')],
  ['base64 of PKCS #1', base64(der(publicKey, 'pkcs1'))],
  ['an x5c certificate', base64(new X509Certificate(certificate).raw)],
  ['DER', spki],
  ['a DER certificate', new X509Certificate(certificate).raw],
  ['base64 of a PEM', base64(pem)],
  ['the second of two PEMs', other.publicKey.export({ type: 'spki', format: 'pem' }) + pem],
  ['base64 of a JWK', base64(JSON.stringify(jwkOf(publicKey)))],
  ["a key set's JSON", JSON.stringify(set)],
  ["a key set's JSON in quotes", JSON.stringify(JSON.stringify(set, null, 2))],
  ["Firebase's JSON", JSON.stringify({ b: certificate })],
  ["Firebase's JSON from dotenv", `{"b":"${certificate}"}`],
];
const FOREIGN = [
  ['OpenSSH', `ssh-rsa AAAAB3NzaC1yc2E${base64(randomBytes(60))} ada@example.com`],
  ['RSAKeyValue', `<RSAKeyValue><Modulus>${jwkOf(publicKey).n}</Modulus></RSAKeyValue>`],
];

const call = (middleware, algorithm = 'RS256') =>
  request(appWith((app) => app.use(middleware, (req, res) => res.end())))
    .get('/')
    .set(bearer({}, privateKey, { algorithm, keyid: 'b' }));
const verifier = (key) => [jwtBearer({ ...EXPECTED, publicKey: key }), requireAuth()];
const strategy = (secretOrKey) =>
  new JwtStrategy(
    { secretOrKey, jwtFromRequest: ExtractJwt.fromAuthHeaderAsBearerToken() },
    (claims, done) => done(null, claims),
  );

describe('publicKey', () => {
  test.each([
    ...TEXT_AND_BYTES,
    ['a Uint8Array', new Uint8Array(spki)],
    ['a key set', set],
    ["Firebase's certificates", { b: certificate }],
  ])('may be %s', (_, key) => call(verifier(key)).expect(200));

  test('of a key set verifies only what its "alg" and "use" allow', async () => {
    const keyWith = (more) => verifier({ keys: [set.keys[0], jwkOf(publicKey, more)] });
    await call(keyWith({ alg: 'PS256' }), 'PS256').expect(200);
    await call(keyWith({ alg: 'PS256' })).expect(401);
    await call(keyWith({ use: 'enc' })).expect(401);
  });

  test.each([
    ...FOREIGN,
    ['a URL', 'https://id.example.com/keys.json'],
    ['a path', 'C:\\keys\\public.pem'],
    ['a path', '/run/secrets/key'],
    ['not valid JSON', JSON.stringify(set).slice(0, -1)],
    ['no usable key', { keys: [jwkOf(publicKey, { use: 'enc' })] }],
    ['Keycloak realm', { realm: 'shop', public_key: base64(spki) }],
    ['base64', base64(spki).slice(0, 200)],
    ['private', der(privateKey, 'pkcs8')],
    ['private', base64(der(privateKey, 'pkcs1'))],
    ['private', base64(der(other.privateKey, 'sec1'))],
    ['private', base64(privatePem)],
    ['private', JSON.stringify({ keys: [jwkOf(publicKey), jwkOf(other.privateKey)] })],
    ['encrypted', der(privateKey, 'pkcs8', { cipher: 'aes-128-cbc', passphrase: 'phrase' })],
  ])('is refused with the words "%s", and is not quoted (%#)', (words, key) => {
    expect(() => verifier(key)).toThrow(words);
    expect(() => verifier(key)).not.toThrow(/[\w+/]{32}/);
  });
});

describe('a public key never becomes a shared secret', () => {
  test.each([...TEXT_AND_BYTES, ...FOREIGN])('"secret" refuses %s', (_, secret) => {
    expect(() => jwtBearer({ ...EXPECTED, secret })).toThrow('anyone could sign');
    expect(() => tokenIssuer({ ...EXPECTED, secret })).toThrow('anyone could sign');
  });

  test.each(TEXT_AND_BYTES)('"secretOrKey" takes %s as a public key', (_, key) => {
    const passport = new Passport().use('jwt', strategy(key));
    return call([passport.initialize(), passport.authenticate('jwt', { session: false })]).expect(
      200,
    );
  });

  test.each(FOREIGN)('"secretOrKey" refuses %s', (_, key) =>
    expect(() => strategy(key)).toThrow('anyone could sign'),
  );

  test('a random secret that starts as DER does is still a secret', () => {
    const bytes = Buffer.concat([spki.subarray(0, 4), randomBytes(60)]);
    for (const secret of [bytes, base64(bytes), bytes.toString('hex')])
      expect(() => jwtBearer({ ...EXPECTED, secret })).not.toThrow();
  });
});

describe('privateKey', () => {
  test.each([
    ['DER', der(privateKey, 'pkcs8')],
    ['bare base64', base64(der(privateKey, 'pkcs1'))],
    ['base64 of a PEM', base64(privatePem)],
  ])('may be %s', async (_, key) => {
    const { accessToken } = await tokenIssuer({ ...EXPECTED, privateKey: key }).issue({ id: '1' });
    await call(verifier(pem)).set('Authorization', `Bearer ${accessToken}`).expect(200);
  });

  test('is refused by name as a key set', () =>
    expect(() => tokenIssuer({ ...EXPECTED, privateKey: { keys: [jwkOf(privateKey)] } })).toThrow(
      'is a key set',
    ));
});

describe("a SAML provider's certificate", () => {
  const campus = (providerCertificate) =>
    saml({
      name: 'campus',
      issuer: 'campus',
      loginUrl: 'https://campus.example/login',
      callbackUrl: 'https://site.example/auth/providers/campus/callback',
      providerCertificate,
    });

  test.each([
    ['base64 of a PEM in quotes', `"${base64(Buffer.from(certificate, 'utf16le'))}"`],
    ['a Uint8Array', new Uint8Array(new X509Certificate(certificate).raw)],
  ])('may be %s', (_, given) => expect(() => campus(given)).not.toThrow());

  test.each([
    ...FOREIGN,
    ['a bare public key', base64(spki)],
    ['a private key', base64(privatePem)],
    ['a key set', JSON.stringify(set)],
    ['a URL', 'https://campus.example/certificate'],
  ])('is refused by name as %s', (words, given) => expect(() => campus(given)).toThrow(words));
});
