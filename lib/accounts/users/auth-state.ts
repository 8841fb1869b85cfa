// The text in the column `authState`: JSON in ASCII, so that it fits any character set.
import { isList, isRecord } from '../../values';
import type { Extras, StoredPasskey } from '../extras';
import type { AccountRecord } from '../record';

type Kept = Pick<
  AccountRecord,
  | 'stamp'
  | 'createdAt'
  | 'displayName'
  | 'disabled'
  | 'roles'
  | 'permissions'
  | 'addressState'
  | 'verifiedAt'
  | 'unprovedKeys'
  | 'voidKeys'
  | 'keysVoidBefore'
  | 'pendingEmail'
  | 'secondFactor'
  | 'totpSecret'
  | 'totpPending'
  | 'totpStep'
  | 'recoveryHashes'
  | 'links'
>;

export interface AuthState extends Kept {
  readonly v: 1;
  readonly accountKey: string;
  /** It differs at each write, so that no two states are equal, even where the database ignores case. */
  readonly write: string;
  /** Digests of the hash and the address at our last write. They show what the app has changed since. */
  readonly hash: string;
  readonly address: string;
  /** We have set the column `emailVerified`, so it speaks only of that address. */
  readonly isOurProof: boolean;
  readonly passkeys: readonly StoredPasskey[];
  readonly extras?: Extras;
}

type Test = (value: unknown) => boolean;
const isText: Test = (value) => typeof value === 'string';
const isToken: Test = (value) => typeof value === 'string' && /^[\w.-]+$/.test(value);
const isNumber: Test = (value) => typeof value === 'number';
const isFlag: Test = (value) => typeof value === 'boolean';
const orNull =
  (test: Test): Test =>
  (value) =>
    value === null || test(value);
const oneOf =
  (...values: unknown[]): Test =>
  (value) =>
    values.includes(value);
const allOf =
  (test: Test): Test =>
  (value) =>
    isList(value) && value.every(test);
const shaped = (tests: Record<string, Test>): Test => {
  const entries = Object.entries(tests);
  return (value) => isRecord(value) && entries.every(([name, test]) => test(value[name]));
};
const standing = oneOf('unproved', 'proved', 'holder');
const isExtras = shaped({
  credentials: allOf(shaped({ kind: isText, id: isText, fields: isRecord, standing })),
  data: isRecord,
  origin: oneOf(null, 'provider', 'mailbox'),
});

/** Every field must be there: a state that has lost one must not pass for an account without a second factor. */
const FIELDS: Record<keyof AuthState, Test> = {
  v: oneOf(1),
  write: isToken,
  accountKey: isToken,
  stamp: isToken,
  hash: isToken,
  address: isToken,
  isOurProof: isFlag,
  createdAt: isNumber,
  displayName: orNull(isText),
  disabled: isFlag,
  roles: allOf(isText),
  permissions: allOf(isText),
  addressState: oneOf('none', 'unverified', 'verified', 'owned'),
  verifiedAt: orNull(isNumber),
  unprovedKeys: allOf(isText),
  voidKeys: allOf(isText),
  keysVoidBefore: isNumber,
  pendingEmail: orNull(isText),
  secondFactor: oneOf(null, 'totp', 'sent-code'),
  totpSecret: orNull(isText),
  totpPending: orNull(isText),
  totpStep: isNumber,
  recoveryHashes: allOf(isText),
  links: allOf(shaped({ provider: isText, subject: isText, standing })),
  passkeys: allOf(
    shaped({
      id: isText,
      name: isText,
      publicKey: isText,
      counter: isNumber,
      transports: allOf(isText),
      createdAt: isNumber,
      usedAt: orNull(isNumber),
      standing,
    }),
  ),
  extras: (value) => value === undefined || isExtras(value),
};
const isState = shaped(FIELDS);

/** Beyond this, nothing more can be added. The rest stays below the 65,535 bytes of MySQL's TEXT. */
export const MAX_STATE_BYTES = 32_768;

/** Nothing for a text that is damaged, or from a later version. */
export function parseState(text: string): AuthState | undefined {
  try {
    const state: unknown = JSON.parse(text);
    return isState(state) ? (state as AuthState) : undefined;
  } catch {
    return undefined;
  }
}

export function stateText(state: AuthState): string {
  const kept = Object.keys(FIELDS).map((name) => [name, state[name as keyof AuthState]]);
  return JSON.stringify(Object.fromEntries(kept)).replace(
    /[^ -~]/g,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
