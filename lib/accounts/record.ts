import { standingFor } from '../identity';
import { randomToken } from '../random';
import { VALIDITY, type Validity } from '../stores/validity';
import type { Account } from './options';

/**
 * Whose the address is. Anyone can register with any address, so the one who reads its mail need
 * not be the one who holds the account. `owned`: one person has proved both.
 */
export type AddressState = 'none' | 'unverified' | 'verified' | 'owned';

/** What was known of the address when a credential was attached. `holder`: it was owned, and has since been changed. */
export type Standing = 'unproved' | 'proved' | 'holder';

export interface Link {
  readonly provider: string;
  readonly subject: string;
}

/** A way to log in that a feature has added. Its kind is the feature's name. */
export interface StoredCredential {
  readonly kind: string;
  readonly id: string;
  /** JSON. */
  readonly fields: object;
}

export type Attached<Credential> = Credential & { readonly standing: Standing };

/** What each request reads. */
export interface AccountSummary extends Validity {
  readonly id: string;
  /** The app's own row, as it was when this was read. */
  readonly row?: object;
  readonly userName: string;
  /** Two names with one key are the same name. */
  readonly nameKey: string;
  readonly displayName: string | null;
  readonly createdAt: number;
  readonly disabled: boolean;
  readonly roles: readonly string[];
  readonly permissions: readonly string[];

  readonly email: string | null;
  readonly emailKey: string | null;
  readonly addressState: AddressState;
  /** When the address was verified. A reset clears it, because nothing of a stranger's is left then. */
  readonly verifiedAt: number | null;
  /** The ids of the API keys that the account had by then. */
  readonly unprovedKeys: readonly string[];
  /** The address that the holder has last asked for, until its link is used. */
  readonly pendingEmail: string | null;

  readonly passwordHash: string | null;
  readonly secondFactor: Account['secondFactor'];
  readonly totpSecret: string | null;
  readonly totpPending: string | null;
  /** The time step of the last code that was accepted. */
  readonly totpStep: number;
  /** Format version 2 stops logins until this time, while it changes the credentials. We only read it. */
  readonly changingUntil: number;
}

/** All that is known of one account. The rules make a new record from an old one, and change nothing else. */
export interface AccountRecord extends AccountSummary {
  readonly recoveryHashes: readonly string[];
  readonly links: readonly Attached<Link>[];
  readonly credentials: readonly Attached<StoredCredential>[];
  /** Each feature's own JSON, by its name. */
  readonly data: Readonly<Record<string, unknown>>;
  /** `provider`: one has made it. `mailbox`: it has had a mailed login, and no password then. */
  readonly origin: 'provider' | 'mailbox' | null;
}

export type GrantLists = Pick<AccountSummary, 'roles' | 'permissions'>;

/** Of an account that has not done anything yet. */
export const NO_HISTORY = {
  disabled: false,
  verifiedAt: null,
  unprovedKeys: [],
  voidKeys: [],
  keysVoidBefore: 0,
  pendingEmail: null,
  secondFactor: null,
  totpSecret: null,
  totpPending: null,
  totpStep: 0,
  changingUntil: 0,
  recoveryHashes: [],
  links: [],
  credentials: [],
  data: {},
  origin: null,
} as const;

export const isVerified = ({ addressState }: AccountSummary): boolean =>
  addressState === 'verified' || addressState === 'owned';

/** It has only ever been opened through a provider. Accounts from before `origin` show that by their links. */
export const isProvidersAlone = ({ passwordHash, origin, links }: AccountRecord): boolean =>
  passwordHash === null && (origin === null ? links.length > 0 : origin === 'provider');

/** A stamp that ends every login, link and challenge from before it, except that login. */
export const nextStamp = (keptLogin = ''): string => `${randomToken(16)}.${keptLogin}`;

export const newAccountKey = (): string => randomToken(12);

export function accountOf(record: AccountSummary): Account {
  const { stamp, accountKey, keysVoidBefore, voidKeys } = record;
  const account: Account = {
    id: record.id,
    userName: record.userName,
    displayName: record.displayName,
    email: record.email,
    emailVerified: isVerified(record),
    roles: [...record.roles],
    permissions: [...record.permissions],
    hasPassword: record.passwordHash !== null,
    secondFactor: record.secondFactor,
    disabled: record.disabled,
    createdAt: new Date(record.createdAt),
  };
  return Object.defineProperty(account, VALIDITY, {
    value: { stamp, accountKey, keysVoidBefore, voidKeys },
  });
}

/** What becomes `req.user`. */
export const userOf = (record: AccountSummary): object =>
  record.row ? standingFor(accountOf(record), record.row) : accountOf(record);
