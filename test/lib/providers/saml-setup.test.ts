import { X509Certificate } from 'node:crypto';
import { saml } from 'express-gatehouse/saml';
import request from 'supertest';
import { providerSite } from '../../browser/provider-site';
import { cookiesOf, post } from '../../support/app';
import { selfSigned } from '../../support/certificates';
import { startSamlProvider } from '../../support/saml';
import { logOf } from '../../support/stand-in';

const NS = 'urn:oasis:names:tc:SAML:2.0';
const other = selfSigned().certificate;
const bare = (pem) => pem.replace(/-----.*?-----|\s/g, '');
let provider, site, pem;
beforeAll(async () => {
  provider = await startSamlProvider();
  pem = String(new X509Certificate(Buffer.from(provider.options.providerCertificate, 'base64')));
});
afterAll(() => provider.close());
afterEach(() => site?.close());

const key = (certificate, use) =>
  `<md:KeyDescriptor ${use ? `use="${use}"` : ''}><KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><X509Data><X509Certificate>\n${bare(certificate)}&#13;\n</X509Certificate></X509Data></KeyInfo></md:KeyDescriptor>`;
const service = (binding, path) =>
  `<md:SingleSignOnService Binding="${NS}:bindings:HTTP-${binding}" Location="${provider.options.issuer}${path}"/>`;
const entity = ({
  id = provider.options.issuer,
  keys = key(pem, 'signing'),
  before = '',
  services,
} = {}) =>
  `<md:EntityDescriptor xmlns:md="${NS}:metadata" entityID="${id}">${before}<md:IDPSSODescriptor>${keys}${services ?? service('POST', '/post') + service('Redirect', '/login')}</md:IDPSSODescriptor></md:EntityDescriptor>`;
const several = () =>
  `<EntitiesDescriptor xmlns="${NS}:metadata">${entity({ id: 'urn:b', keys: key(other) })}${entity()}</EntitiesDescriptor>`;

/** Gives the identity, or nothing. */
async function logIn(options, tags) {
  let identity;
  const mapUser = (given) => ({ id: (identity = given).subject });
  site = await providerSite((callbackUrl) => saml({ name: 'outside', callbackUrl, ...options }), {
    mapUser,
  });
  provider.trust((await request(site.start).get('/metadata').buffer()).text);
  const started = await request(site.start).get('');
  const asked = new URL(started.headers.location);
  expect(asked.pathname).toBe('/login');
  await post(site.start, '/callback', cookiesOf(started))
    .type('form')
    .send(await provider.answer(Object.fromEntries(asked.searchParams), tags));
  return identity;
}

test.each([
  ['plain', () => entity()],
  ['with a mark and Windows line ends', () => `\ufeff<?xml version="1.0"?>\r\n${entity()}\r\n`],
  ['saved as UTF-16', () => Buffer.from(`\ufeff${entity()}`, 'utf16le')],
  ['copied from a browser', () => `This XML file has no style.\n${entity()}`],
  ['during a rotation', () => entity({ keys: key(other, 'signing') + key(pem) })],
])("the provider's metadata works %s", async (_, xml) => {
  expect(await logIn({ providerMetadata: xml() })).toMatchObject({ subject: 'person' });
});

test('of several providers, "issuer" chooses', async () => {
  const options = { providerMetadata: several(), issuer: provider.options.issuer };
  expect(await logIn(options)).toMatchObject({ subject: 'person' });
});

test.each([
  ['for encryption', () => entity({ keys: key(other, 'signing') + key(pem, 'encryption') })],
  [
    'of another role',
    () =>
      entity({
        keys: key(other),
        before: `<md:RoleDescriptor>${key(pem, 'signing')}</md:RoleDescriptor>`,
      }),
  ],
])('a key %s cannot sign', async (_, xml) => {
  expect(await logIn({ providerMetadata: xml() })).toBeUndefined();
});

test.each([
  ['a URL', () => 'https://idp.example/metadata', 'not a URL'],
  ['cut off', () => entity().slice(0, -40), 'not whole XML'],
  ['with a DTD', () => `<!DOCTYPE a [<!ENTITY b "c">]>${entity()}`, 'not whole XML'],
  ["an app's", () => entity().replaceAll('IDPSSO', 'SPSSO'), 'no identity provider'],
  ['of several', several, 'Name yours'],
  ['for POST alone', () => entity({ services: service('POST', '/post') }), 'redirect binding'],
  ['without a key', () => entity({ keys: '' }), 'no signing certificate'],
  ['undefined', () => undefined, '"providerMetadata" is required'],
])('metadata that is %s is refused at setup', (_, xml, advice) => {
  const callbackUrl = 'https://example.com/auth/providers/p/callback';
  expect(() => saml({ name: 'p', callbackUrl, providerMetadata: xml() })).toThrow(advice);
});

test.each([
  ['a DER file', () => new X509Certificate(pem).raw],
  ['one line', () => pem.replaceAll('\n', ' ')],
  ['escaped base64', () => bare(pem).replace(/.{64}/g, '$&\\n')],
  ['a quoted value', () => `"${bare(pem)}"`],
  [
    'an XML element',
    () => `<ds:X509Certificate>${bare(pem).replace(/.{64}/g, '$&&#13;\n')}</ds:X509Certificate>`,
  ],
  ['the second of two', () => other + pem],
])('a certificate works as %s', async (_, form) => {
  expect(await logIn({ ...provider.options, providerCertificate: form() })).toMatchObject({
    subject: 'person',
  });
});

const WS = 'http://schemas.xmlsoap.org/ws/2005/05/identity/claims';
test.each([
  [
    'Entra',
    {
      [`${WS}/emailaddress`]: ['a@example.com'],
      [`${WS}/name`]: ['a@tenant.example'],
      'http://schemas.microsoft.com/identity/claims/displayname': ['Ada King'],
    },
  ],
  [
    'Okta',
    { Email: ['a@example.com'], firstName: ['Ada'], lastName: ['King'], email_verified: ['true'] },
  ],
  [
    'Shibboleth',
    {
      'urn:oid:0.9.2342.19200300.100.1.3': ['a@example.com', 'b@example.com'],
      'urn:oid:2.5.4.42': ['Ada'],
      'urn:oid:2.5.4.4': ['King'],
    },
  ],
  [
    'Google',
    { first_name: ['Ada'], last_name: ['King'] },
    {
      NameID: 'a@example.com',
      NameIDFormat: 'urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress',
    },
  ],
])(
  "a person is read from %s's attributes, and never as verified",
  async (_, attributes, tags = {}) => {
    const list = Object.entries(attributes).map(
      ([name, values]) =>
        `<saml:Attribute Name="${name}">${values.map((value) => `<saml:AttributeValue>${value}</saml:AttributeValue>`).join('')}</saml:Attribute>`,
    );
    const AttributeStatement = `<saml:AttributeStatement>${list.join('')}</saml:AttributeStatement>`;
    expect(await logIn(provider.options, { AttributeStatement, ...tags })).toMatchObject({
      email: 'a@example.com',
      emailVerified: false,
      displayName: 'Ada King',
    });
  },
);

test('a wrong issuer is logged with both values', async () => {
  await logIn({ ...provider.options, issuer: 'urn:expected' });
  expect(logOf(site)).toMatch(/issuer.*urn:expected.*localhost/i);
});

test('an unsolicited answer starts our own login once, and signs nobody in', async () => {
  await logIn(provider.options);
  const SAMLResponse = btoa('<Response><Assertion/></Response>');
  const send = (cookie, RelayState) =>
    post(site.start, '/callback', cookie).type('form').send({ SAMLResponse, RelayState });
  await send('', '//other.example').expect('Location', '/auth/providers/outside');
  const first = await send('', '/board').expect(
    'Location',
    '/auth/providers/outside?returnUrl=%2Fboard',
  );
  expect(cookiesOf(first)).not.toContain('gatehouse.sid');
  await send(cookiesOf(first), '/').expect('Location', /provider_failed/);
  expect(logOf(site)).toContain('"loginUrl"');
});
