// Imported first, so that one message names all that is missing, and a peer that cannot be loaded
// is explained. The names are spelt out in `require`, where a bundler can see them.
import { needPeers, peerNotLoaded, type Peer } from '../peers';

const LOADERS = {
  kysely: (): unknown => require('kysely'),
  '@node-rs/argon2': (): unknown => require('@node-rs/argon2'),
  '@node-rs/bcrypt': (): unknown => require('@node-rs/bcrypt'),
  '@zxcvbn-ts/language-common': (): unknown => require('@zxcvbn-ts/language-common'),
  'class-validator': (): unknown => require('class-validator'),
  otpauth: (): unknown => require('otpauth'),
  uqr: (): unknown => require('uqr'),
} satisfies Partial<Record<Peer, () => unknown>>;

const names = Object.keys(LOADERS) as (keyof typeof LOADERS)[];
needPeers('express-gatehouse/accounts', names);
for (const name of names) {
  try {
    LOADERS[name]();
  } catch (cause) {
    throw peerNotLoaded(name, cause);
  }
}
