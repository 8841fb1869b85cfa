// How we prove to the provider's token endpoint that we are the client.
import { createHash } from 'node:crypto';
import type { Algorithm } from 'jsonwebtoken';
import type { ClientAuth } from 'openid-client' with { 'resolution-mode': 'import' };
import { checkOptions, setupError } from '../../options/check';
import { jsonwebtoken } from '../../packages';
import { randomToken } from '../../random';
import { loadKey } from '../../tokens/key-text';
import { isEdwards, publicHalf } from '../../tokens/keys';
import { isRecord } from '../../values';
import { certificatesOf } from '../certificates';
import { CLOCK_TOLERANCE, textOf } from '../provider';
import { OWNER, type OidcOptions, type PrivateKeyAuth } from './options';
import type { Preset } from './presets';

const ASSERTION_SECONDS = 120;
const APPLE_KEY = 'clientAuth: { privateKey, keyId, teamId }';

export function clientAuthOf(options: OidcOptions<never>, preset: Partial<Preset>): ClientAuth {
  const { clientId, clientSecret, clientAuth } = options;
  if (typeof clientAuth === 'object') {
    if (clientSecret) throw setupError(OWNER, 'give "clientSecret" or a private key, not both.');
    return withKey(clientId, clientAuth, preset);
  }
  if (![undefined, 'basic', 'post'].includes(clientAuth))
    throw setupError(OWNER, `"clientAuth" must be 'basic', 'post' or { privateKey }.`);
  if (preset.signsSecret && (!clientSecret || clientSecret.includes('PRIVATE KEY')))
    throw setupError(OWNER, `Apple's secret is signed with your .p8 key. Write ${APPLE_KEY}.`);
  // Without PKCE, the secret is all that ties a code to this client.
  if (!clientSecret && (clientAuth ?? preset.lacksPkce))
    throw setupError(OWNER, '"clientSecret" is required, but it is undefined.');

  return (server, _client, body, headers) => {
    const isPostListed =
      server.token_endpoint_auth_methods_supported?.includes('client_secret_post');
    const method = clientAuth ?? preset.clientAuth ?? (isPostListed ? 'post' : 'basic');
    if (clientSecret && method === 'basic') {
      // The library also escapes "-" and "_", which a server that does not decode then refuses.
      const pair = [clientId, clientSecret].map(encodeURIComponent).join(':');
      headers.set('authorization', `Basic ${btoa(pair)}`);
      return;
    }
    body.set('client_id', clientId);
    if (clientSecret) body.set('client_secret', clientSecret);
  };
}

/** Signed for each call, so nothing ever expires in the app's configuration. */
function withKey(clientId: string, given: PrivateKeyAuth, preset: Partial<Preset>): ClientAuth {
  const where = `${OWNER} clientAuth`;
  checkOptions(
    where,
    given,
    {
      privateKey: 'parsed',
      keyId: 'string',
      teamId: 'string',
      certificate: 'parsed',
      audience: 'string',
    },
    preset.signsSecret ? ['privateKey', 'keyId', 'teamId'] : ['privateKey'],
  );
  if (given.teamId && !preset.signsSecret)
    throw setupError(where, `"teamId" needs preset: 'apple'.`);
  const key = loadKey(where, 'privateKey', given.privateKey);
  const half = publicHalf(where, 'privateKey', key);
  if (key.type !== 'private' || isEdwards(half))
    throw setupError(where, '"privateKey" must be the private half of an RSA or EC key.');
  const [certificate] = given.certificate
    ? certificatesOf(where, 'certificate', given.certificate)
    : [];
  const algorithm = half.algorithms[0] as Algorithm;
  const thumbprint = (hash: string): string | undefined =>
    certificate && createHash(hash).update(certificate.raw).digest('base64url');
  const header = {
    alg: algorithm,
    kid: given.keyId ?? textOf(isRecord(given.privateKey) && given.privateKey.kid),
    x5t: thumbprint('sha1'),
    'x5t#S256': thumbprint('sha256'),
  };
  const { sign } = jsonwebtoken();

  return (server, _client, body) => {
    const claims = {
      iss: given.teamId ?? clientId,
      sub: clientId,
      aud: given.audience ?? (preset.assertsToEndpoint ? server.token_endpoint : server.issuer),
      jti: randomToken(),
    };
    const token = sign(claims, key, {
      algorithm,
      header,
      expiresIn: ASSERTION_SECONDS,
      notBefore: -CLOCK_TOLERANCE / 1000,
    });
    body.set('client_id', clientId);
    body.set(preset.signsSecret ? 'client_secret' : 'client_assertion', token);
    if (!preset.signsSecret)
      body.set('client_assertion_type', 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer');
  };
}
