// The rules for an account's passkeys. They know nothing of WebAuthn.
import { HttpError } from '../errors/http-error';
import { attached } from './credentials';
import type { Passkey } from './options';
import type { AccountRecord, StoredPasskey } from './record';

const MAX_PER_ACCOUNT = 50;
/** Base64url of at most the 1,023 bytes that WebAuthn allows. */
const ID = /^[\w-]{1,1364}$/;

export const isPasskeyId = (id: unknown): id is string => typeof id === 'string' && ID.test(id);

export const describePasskey = ({ id, name, createdAt, usedAt }: StoredPasskey): Passkey => ({
  id,
  name,
  createdAt: new Date(createdAt),
  lastUsedAt: usedAt === null ? null : new Date(usedAt),
});

export function passkeyIn({ passkeys }: AccountRecord, id: string): StoredPasskey {
  const found = passkeys.find((each) => each.id === id);
  if (!found) throw HttpError.notFound('No such passkey');
  return found;
}

export function withPasskey(record: AccountRecord, passkey: StoredPasskey): AccountRecord {
  if (record.passkeys.length >= MAX_PER_ACCOUNT)
    throw HttpError.conflict(`An account can have ${MAX_PER_ACCOUNT} passkeys`);
  return { ...record, passkeys: [...record.passkeys, attached(record, passkey)] };
}

export function withPasskeyChanged(
  record: AccountRecord,
  id: string,
  changes: Partial<StoredPasskey>,
): AccountRecord {
  const changing = passkeyIn(record, id);
  return {
    ...record,
    passkeys: record.passkeys.map((each) => (each === changing ? { ...each, ...changes } : each)),
  };
}

/** Nothing if it has gone, or a copy of it has shown this count or a later one. */
export function withPasskeyUsed(
  record: AccountRecord,
  id: string,
  counter: number,
  usedAt: number,
): AccountRecord | undefined {
  const last = record.passkeys.find((each) => each.id === id)?.counter ?? Infinity;
  // A passkey that is synced between devices always counts 0.
  return last < counter || (last === 0 && counter === 0)
    ? withPasskeyChanged(record, id, { counter, usedAt })
    : undefined;
}
