import * as argon2 from '@node-rs/argon2';
import * as bcrypt from '@node-rs/bcrypt';
import { HttpError } from '../errors/http-error';
import { randomToken } from '../random';

/** OWASP's minimum for Argon2id, which is the library's default variant: 19 MiB and two passes. */
const COST = { memoryCost: 19_456, timeCost: 2, parallelism: 1 };
const CURRENT = `$argon2id$v=19$m=${COST.memoryCost},t=${COST.timeCost},p=${COST.parallelism}$`;
const BCRYPT = /^\$2[aby]\$\d\d\$[./A-Za-z0-9]{53}$/;
const ARGON2 = /^\$argon2(id|i|d)\$v=\d+\$[mtp=\d,]+\$[\w+/]+\$[\w+/]+$/;

/** Half of Node's four worker threads, which files and DNS need too. */
const MAX_RUNNING = 2;
const MAX_WAITING = 200;

const waiting: (() => void)[] = [];
let running = 0;
let decoy: Promise<string> | undefined;

async function inTurn<T>(work: () => Promise<T>): Promise<T> {
  if (waiting.length >= MAX_WAITING)
    throw HttpError.serviceUnavailable('Too many passwords are being checked');
  if (running < MAX_RUNNING) running++;
  else await new Promise<void>((start) => waiting.push(start));
  try {
    return await work();
  } finally {
    const next = waiting.shift();
    if (next) next();
    else running--;
  }
}

export const isKnownHash = (hash: string): boolean => BCRYPT.test(hash) || ARGON2.test(hash);
export const isOutdated = (hash: string): boolean => !hash.startsWith(CURRENT);

/** Normalised, because keyboards differ in how they compose "é". */
export const hashPassword = (password: string): Promise<string> =>
  inTurn(() => argon2.hash(password.normalize('NFKC'), COST));

export const prepareDecoy = (): Promise<string> => (decoy ??= argon2.hash(randomToken(), COST));

/** Without a hash it checks a decoy, so that an unknown user costs the same time. */
export async function matchesPassword(
  hash: string | null | undefined,
  password: string,
): Promise<boolean> {
  const against = hash ?? (await prepareDecoy());
  const verify = (text: string): Promise<boolean> =>
    inTurn(() =>
      BCRYPT.test(against) ? bcrypt.verify(text, against) : argon2.verify(against, text),
    );
  // Another system may have hashed the text as it was typed.
  for (const form of new Set([password.normalize('NFKC'), password]))
    if (await verify(form)) return against === hash;
  return false;
}
