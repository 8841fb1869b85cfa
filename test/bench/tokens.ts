import jwt from 'jsonwebtoken';
import { createSecretKey } from 'node:crypto';
import { listen } from '../support/servers';
import { compare, startServer } from './load';
import { PARTIES } from './token-apps';
import { keyPair } from '../support/keys';

// Used in a cycle that is longer than our cache, so that none is ever found there.
const FRESH_TOKENS = 12_000;
const CONTENDERS = {
  'no guard': 'unguarded',
  'no guard again (control)': 'unguarded',
  'no guard, `req` as a hash table': 'touched',
  'express-jwt': 'expressJwt',
  'express-jwt with a key object': 'expressJwtTuned',
  'express-oauth2-jwt-bearer': 'oauth2Bearer',
  'passport-jwt': 'passportJwt',
  'express-gatehouse': 'gatehouse',
};

async function compareFor(signingKey, keys) {
  const { algorithm } = keys;
  const headers = Array.from({ length: FRESH_TOKENS }, (_, n) => ({
    authorization: `Bearer ${jwt.sign({ sub: `user${n}`, scope: 'read' }, signingKey, { ...PARTIES, algorithm, expiresIn: '1h' })}`,
  }));
  const contenders = [];
  try {
    for (const [label, name] of Object.entries(CONTENDERS)) {
      contenders.push({
        label,
        server: await startServer('./token-apps', name, keys),
        path: '/',
        expectBody: '{"ok":true}',
      });
    }
    await compare(
      `${algorithm}, one token repeated`,
      contenders.map((each) => ({ ...each, headers: headers[0] })),
    );
    await compare(
      `${algorithm}, every token new`,
      contenders.map((each) => {
        let sent = 0;
        return {
          ...each,
          requests: [
            { setupRequest: (next) => ({ ...next, headers: headers[sent++ % FRESH_TOKENS] }) },
          ],
        };
      }),
    );
  } finally {
    for (const { server } of contenders) server.stop();
  }
}

export async function tokens() {
  const secret = 'a-benchmark-secret-of-at-least-32-bytes';
  await compareFor(createSecretKey(Buffer.from(secret)), { algorithm: 'HS256', secret });

  const { publicKey, privateKey } = keyPair('rsa', { modulusLength: 2048 });
  const jwks = await listen((req, res) =>
    res.end(JSON.stringify({ keys: [publicKey.export({ format: 'jwk' })] })),
  );
  const keys = {
    algorithm: 'RS256',
    publicKey: publicKey.export({ type: 'spki', format: 'pem' }),
    jwksUri: jwks.url,
  };
  await compareFor(privateKey, keys).finally(jwks.close);
}
