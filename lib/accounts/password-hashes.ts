import * as argon2 from '@node-rs/argon2';
import * as bcrypt from '@node-rs/bcrypt';
import { Queue } from '../queue';
import { randomToken } from '../random';
import type { AnyAccountsOptions } from './options';

/** OWASP's minimum for Argon2id, which is the library's default variant: 19 MiB and two passes. */
const COST = { memoryCost: 19_456, timeCost: 2, parallelism: 1 };
const CURRENT = `$argon2id$v=19$m=${COST.memoryCost},t=${COST.timeCost},p=${COST.parallelism}$`;
const BCRYPT = /^\$2[aby]\$(0[4-9]|[12]\d|3[01])\$[./A-Za-z0-9]{53}$/;
const ARGON2 = /^\$argon2(?:id|i|d)\$v=(?:16|19)\$[mtp=\d,]+\$[A-Za-z\d+/]{11,}\$([A-Za-z\d+/]+)$/;
const OWN_FAMILY = /^\$(2[aby]\$|argon2(id|i|d)\$v=)/;
/** bcrypt ignores the rest of a password. */
export const BCRYPT_BYTES = 72;
const BCRYPT_COST = 12;

export const MAX_WAITING = 200;

let ourDecoy: Promise<string> | undefined;

/** Half of Node's four worker threads, which files and DNS need too. */
const hashing = new Queue('password-hashing', 2, MAX_WAITING);

/** Whether it is meant to be a bcrypt or Argon2 hash, whole or not. */
export const isOwnKindOfHash = (hash: string): boolean => OWN_FAMILY.test(hash);

/** A column that was too narrow cuts a hash short, and no password would ever match it. */
export function isWholeHash(hash: string): boolean {
  const text = ARGON2.exec(hash)?.[1];
  if (text === undefined) return BCRYPT.test(hash);
  const bytes = Buffer.from(text, 'base64');
  return (
    bytes.length >= 16 &&
    bytes.length % 4 === 0 &&
    bytes.toString('base64').replace(/=+$/, '') === text
  );
}

/** Not where bcrypt has checked only the password's start: a typo in the rest would become the password. */
function canUpgrade(hash: string, password: string): boolean {
  const isPartlyChecked =
    /^(\w+\$)?\$2[a-z]?\$/.test(hash) &&
    [password, password.normalize('NFKC')].some((form) => Buffer.byteLength(form) >= BCRYPT_BYTES);
  return !hash.startsWith(CURRENT) && !isPartlyChecked;
}

export interface PasswordHashes {
  /** Settles once the first login will cost no more than a later one. */
  readonly ready: Promise<unknown>;
  hash(password: string): Promise<string>;
  /** Throws for a damaged hash. Without a hash it checks a decoy, so that an unknown user costs the same time. */
  matches(hash: string | undefined, password: string): Promise<boolean>;
  canUpgrade(hash: string, password: string): boolean;
}

export const passwordHashes = ({ users, passwords }: AnyAccountsOptions): PasswordHashes =>
  users && passwords ? appsHashes(passwords.format, passwords.cost) : ourHashes();

/** Normalised, because keyboards differ in how they compose "é". */
function ourHashes(): PasswordHashes {
  const decoy = (ourDecoy ??= argon2.hash(randomToken(), COST));
  return {
    ready: decoy,
    canUpgrade,
    hash: (password) => hashing.run(() => argon2.hash(password.normalize('NFKC'), COST)),
    // Another system may have hashed the text as it was typed.
    matches: async (hash, password) =>
      (await matchesAny(hash ?? (await decoy), [password.normalize('NFKC'), password])) &&
      hash !== undefined,
  };
}

/** From version 2 on, which added `parseOptions`, the library takes an object. */
const bcryptSetting = (cost: number): number =>
  'parseOptions' in bcrypt ? ({ cost } as never) : cost;

/** As typed, and never upgraded, because the app's own code reads them too. */
function appsHashes(format: string | undefined, cost = BCRYPT_COST): PasswordHashes {
  const hash = (password: string): Promise<string> =>
    hashing.run(async () =>
      format === 'bcrypt'
        ? // The same algorithm under the prefix that every library reads.
          (await bcrypt.hash(password, bcryptSetting(cost))).replace('$2y$', () => '$2b$')
        : argon2.hash(password, COST),
    );
  const ready = hash(randomToken());
  // The app's hashes have a cost of their own, so the last one that was checked is the decoy.
  let decoy: string | undefined;
  return {
    ready,
    hash,
    canUpgrade: () => false,
    async matches(stored, password) {
      const isRight = await matchesAny(stored ?? decoy ?? (await ready), [password]);
      decoy = stored ?? decoy;
      return isRight && stored !== undefined;
    },
  };
}

async function matchesAny(hash: string, forms: readonly string[]): Promise<boolean> {
  const verify = (text: string): Promise<boolean> =>
    hashing.run(() => (BCRYPT.test(hash) ? bcrypt.verify(text, hash) : argon2.verify(hash, text)));
  for (const form of new Set(forms)) if (await verify(form)) return true;
  // The library reads some cut hashes as whole ones with a short digest, and reports no error.
  if (!isWholeHash(hash)) throw new Error('The hash is cut short');
  return false;
}
