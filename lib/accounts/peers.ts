// Imported first, so that one message names all that is missing, and a peer that cannot be loaded
// is explained. The names are spelt out in `require`, where a bundler can see them.
import { needPeers, needsLaterNode, peerNotLoaded, type Peer } from '../peers';
import { kysely } from '../sql/kysely';

const LOADERS = {
  '@node-rs/argon2': (): unknown => require('@node-rs/argon2'),
  '@node-rs/bcrypt': (): unknown => require('@node-rs/bcrypt'),
  '@zxcvbn-ts/language-common': (): unknown => require('@zxcvbn-ts/language-common'),
  'class-validator': (): unknown => require('class-validator'),
  otpauth: (): unknown => require('otpauth'),
  uqr: (): unknown => require('uqr'),
} satisfies Partial<Record<Peer, () => unknown>>;

const names = Object.keys(LOADERS) as (keyof typeof LOADERS)[];
try {
  needPeers('express-gatehouse/accounts', names);
} catch {
  // It is named with the others, although only a SQL database needs it.
  needPeers('express-gatehouse/accounts (with "users", leave kysely out)', ['kysely', ...names]);
}
if (needsLaterNode('kysely')) kysely();
for (const name of names) {
  try {
    LOADERS[name]();
  } catch (cause) {
    throw peerNotLoaded(name, cause);
  }
}
