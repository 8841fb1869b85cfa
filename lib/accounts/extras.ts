// How both adapters store what features add to a record. Passkeys are stored apart, where format version 2 reads them.
import type { Passkey } from './options';
import type { AccountRecord, Attached } from './record';

export const PASSKEY = 'passkey';

export type StoredPasskey = Attached<{
  /** The credential's id, in base64url, as is its key. */
  readonly id: string;
  readonly name: string;
  readonly publicKey: string;
  readonly counter: number;
  readonly transports: readonly string[];
  readonly createdAt: number;
  readonly usedAt: number | null;
}>;

export type Extras = Pick<AccountRecord, 'credentials' | 'data' | 'origin'>;

export const passkeysOf = ({ credentials }: Extras): StoredPasskey[] =>
  credentials
    .filter(({ kind }) => kind === PASSKEY)
    .map(({ id, fields, standing }) => ({ id, ...fields, standing }) as StoredPasskey);

/** All but the passkeys. Nothing for the many accounts that have no more. */
export function extrasOf({ credentials: all, data, origin }: Extras): Extras | undefined {
  const credentials = all.filter(({ kind }) => kind !== PASSKEY);
  const isEmpty = credentials.length + Object.keys(data).length === 0 && origin === null;
  return isEmpty ? undefined : { credentials, data, origin };
}

export const joinedExtras = (
  passkeys: readonly StoredPasskey[],
  { credentials, data, origin }: Extras = { credentials: [], data: {}, origin: null },
): Extras => ({
  credentials: [
    ...passkeys.map(({ id, standing, ...fields }) => ({ kind: PASSKEY, id, fields, standing })),
    ...credentials,
  ],
  data,
  origin,
});

export const describePasskey = ({ id, name, createdAt, usedAt }: StoredPasskey): Passkey => ({
  id,
  name,
  createdAt: new Date(createdAt),
  lastUsedAt: usedAt === null ? null : new Date(usedAt),
});
