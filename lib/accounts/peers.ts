import { needPeers } from '../peers';

// Imported first, so that one message names all that is missing.
needPeers('express-gatehouse/accounts', [
  'kysely',
  '@node-rs/argon2',
  '@node-rs/bcrypt',
  '@zxcvbn-ts/language-common',
  'class-validator',
  'otpauth',
  'uqr',
]);
