// Each login carries the stamp that its account had. These rules compare it with the present one.
import { accountBehind } from '../identity';

/** What a loaded account says of its logins and keys. It is hidden from JSON and from copies. */
export const VALIDITY = Symbol('validity');

export interface Validity {
  readonly stamp: string;
  /** Only for a row of the app's, whose id may be used again. It is `''` until the row has a state. */
  readonly accountKey?: string;
  /** API keys from before this time are refused, in whichever store they are. */
  readonly keysVoidBefore: number;
  /** The keys with these ids are refused too, whatever their time of issue. */
  readonly voidKeys: readonly string[];
}

export const validityOf = (user: object | undefined): Validity | undefined =>
  user && (accountBehind(user) as { [VALIDITY]?: Validity })[VALIDITY];

/** What a new login carries. */
export const loginStampOf = ({ accountKey, stamp }: Validity): string =>
  accountKey === undefined ? stamp : `${accountKey}:${stamp}`;

/** An older login to a row gets this stamp when it is next used. It then ends when the app changes the hash or reuses the id. */
export const rowStampOf = (present: Validity | undefined): string | undefined =>
  present?.accountKey === undefined ? undefined : loginStampOf(present);

/**
 * The login that outlives the change which made this stamp, or `''`. Nothing for a stamp that has
 * no ended logins behind it: a new account's, or one from format version 2, which removed them first.
 */
const keptBy = ({ stamp }: Validity): string | undefined => stamp.split('.')[1];

/** False if the login is certainly live, as for most requests. Otherwise ask `EndedLogins.has`. */
export function mayHaveEnded(own: string | undefined, present: Validity | undefined): boolean {
  if (!present) return own !== undefined;
  if (present.accountKey !== undefined) return own !== loginStampOf(present);
  return own !== present.stamp && keptBy(present) !== undefined;
}

/** Whether a login or an API key was made for an earlier row with this id. */
export function isOfEarlierRow(own: string | undefined, present: Validity | undefined): boolean {
  const [key] = own?.split(':', 1) ?? [];
  return Boolean(key) && present?.accountKey !== undefined && key !== present.accountKey;
}

/** Nothing where the stamps cannot tell. */
export function hasEndedByStamp(
  own: string | undefined,
  handle: string,
  present: Validity | undefined,
): boolean | undefined {
  if (present?.accountKey === undefined)
    return own === undefined || !present
      ? undefined
      : mayHaveEnded(own, present) && keptBy(present) !== handle;
  if (isOfEarlierRow(own, present)) return true;
  // A login from before the app had accounts lasts until the first change of credentials.
  const isCurrent =
    own === undefined ? keptBy(present) === undefined : own.endsWith(`:${present.stamp}`);
  return !isCurrent && keptBy(present) !== handle;
}
