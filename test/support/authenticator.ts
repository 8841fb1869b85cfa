// A passkey in software, for answers that no browser would give.
import { createHash, createPrivateKey, createPublicKey, randomBytes, sign } from 'node:crypto';
import { isoCBOR } from '@simplewebauthn/server/helpers';
import { cookiesOf, post } from './app';
import { keyPair } from './keys';

const sha256 = (data) => createHash('sha256').update(data).digest();
const text = (bytes) => Buffer.from(bytes).toString('base64url');
const [PRESENT, VERIFIED, HAS_KEY] = [1, 4, 64];

/** @param saved What another one's `save` gave, to be the same device. */
export function authenticator({ url, api }, saved = undefined) {
  const privateKey = saved
    ? createPrivateKey({ key: saved.key, format: 'jwk' })
    : keyPair('ec', { namedCurve: 'P-256' }).privateKey;
  const publicKey = createPublicKey(privateKey);
  const rawId = saved ? Buffer.from(saved.id, 'base64url') : randomBytes(16);
  const id = text(rawId);
  const shell = { id, rawId: id, type: 'public-key', clientExtensionResults: {} };
  const head = (flags, counter) =>
    Buffer.concat([sha256('localhost'), Buffer.from([flags, 0, 0, 0, counter])]);
  const clientData = (type, challenge, origin = url) => JSON.stringify({ type, challenge, origin });
  let { userHandle, count = 0 } = saved ?? {};

  function create({ challenge, user }, { attStmt = new Map(), fmt = 'none', origin } = {}) {
    userHandle = user.id;
    const { x, y } = publicKey.export({ format: 'jwk' });
    const key = new Map([
      [1, 2],
      [3, -7],
      [-1, 1],
      [-2, Buffer.from(x, 'base64url')],
      [-3, Buffer.from(y, 'base64url')],
    ]);
    const authData = Buffer.concat([
      head(PRESENT | VERIFIED | HAS_KEY, 0),
      Buffer.alloc(16),
      Buffer.from([0, 16]),
      rawId,
      isoCBOR.encode(key),
    ]);
    const attestation = isoCBOR.encode(new Map(Object.entries({ fmt, attStmt, authData })));
    return {
      ...shell,
      response: {
        clientDataJSON: text(clientData('webauthn.create', challenge, origin)),
        attestationObject: text(attestation),
      },
    };
  }

  function get(
    { challenge },
    { counter = ++count, isVerified = true, origin, key = privateKey, ...more } = {},
  ) {
    const [data, json] = [
      head(PRESENT | (isVerified ? VERIFIED : 0), counter),
      clientData('webauthn.get', challenge, origin),
    ];
    const signature = sign('sha256', Buffer.concat([data, sha256(json)]), key);
    return {
      ...shell,
      response: {
        clientDataJSON: text(json),
        authenticatorData: text(data),
        signature: text(signature),
        userHandle,
        ...more,
      },
    };
  }

  async function answer(changes) {
    const asked = await post(api, '/auth/passkey-login/options', '').expect(200);
    const credential = get(asked.body, changes);
    return (cookie = cookiesOf(asked), more) =>
      post(api, '/auth/passkey-login', cookie).send({ credential, ...more });
  }

  return {
    id,
    answer,
    save: () => ({ id, userHandle, count, key: privateKey.export({ format: 'jwk' }) }),
    logIn: async (changes) => (await answer(changes))(),
    async add(cookie, { name, ...changes } = {}) {
      const asked = await post(api, '/auth/passkeys/options', cookie).expect(200);
      return post(api, '/auth/passkeys', `${cookie}; ${cookiesOf(asked)}`).send({
        credential: create(asked.body, changes),
        name,
      });
    },
  };
}
