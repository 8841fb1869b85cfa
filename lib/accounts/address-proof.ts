// Anyone can register with any address. These are the rules for when its real owner turns up.
import { emailKeyOf } from '../email-address';
import { removedBy, without, withStanding } from './credentials';
import { PASSKEY } from './extras';
import type { RemovedAccess } from './options';
import { isVerified, type AccountRecord, type AddressState } from './record';

/** What each event makes of each state. An event that is missing cannot happen in that state. */
const TRANSITIONS = {
  /** Someone who is not signed in uses the verification link. */
  verify: { unverified: 'verified', verified: 'verified', owned: 'owned' },
  verifyAsHolder: { unverified: 'owned', verified: 'owned', owned: 'owned' },
  /** The browser that has verified the address logs in. */
  logInAfterVerifying: { verified: 'owned', owned: 'owned' },
  /** Without a second factor, whoever registered an unverified address then has no way in. */
  reset: { unverified: 'owned', verified: 'verified', owned: 'owned' },
  resetBehindSecondFactor: { unverified: 'verified', verified: 'verified', owned: 'owned' },
  disown: { unverified: 'none', verified: 'none' },
  /** Someone who is not signed in uses the link to a new address. */
  change: { none: 'verified', unverified: 'verified', verified: 'verified', owned: 'verified' },
  /** The signed-in holder uses the link to a new address, or an administrator vouches for it. */
  changeAsHolder: { none: 'owned', unverified: 'owned', verified: 'owned', owned: 'owned' },
  changeUnverified: {
    none: 'unverified',
    unverified: 'unverified',
    verified: 'unverified',
    owned: 'unverified',
  },
} as const;

export type AddressEvent = keyof typeof TRANSITIONS;

export function stateAfter(
  { addressState }: AccountRecord,
  event: AddressEvent,
): AddressState | undefined {
  const byState: Partial<Record<AddressState, AddressState>> = TRANSITIONS[event];
  return byState[addressState];
}

/** What the rules must be told, since API keys and the time are not in the record. */
export interface Circumstances {
  readonly now: number;
  readonly keyIds: readonly string[];
}

/** Whether a stranger may still hold the account. Then any of its credentials may be the stranger's. */
export const isHolderInDoubt = (record: AccountRecord): boolean =>
  !isVerified(record) || (record.addressState === 'verified' && record.verifiedAt !== null);

export function verified(
  record: AccountRecord,
  event: 'verify' | 'verifyAsHolder',
  { now, keyIds }: Circumstances,
): AccountRecord | undefined {
  const addressState = stateAfter(record, event);
  const firstProof = !isVerified(record) && { verifiedAt: now, unprovedKeys: keyIds };
  return addressState && { ...record, ...firstProof, addressState };
}

export type AddressChange = Extract<AddressEvent, `change${string}`>;

export function withAddress(
  record: AccountRecord,
  email: string,
  event: AddressChange,
  { now, keyIds }: Circumstances,
): AccountRecord {
  const isOwned = event === 'changeAsHolder';
  const wasHolders = !isHolderInDoubt(record);
  const judged = withStanding(record, (credential) => {
    const { standing } = credential;
    if (isOwned) return standing;
    // People open mail on another device, and must not lose their passkeys by that.
    const isKept = standing === 'holder' || (standing === 'proved' && wasHolders);
    return event === 'change' && isKept && 'kind' in credential ? 'holder' : 'unproved';
  });
  return {
    ...judged,
    email,
    emailKey: emailKeyOf(email),
    addressState: TRANSITIONS[event][record.addressState],
    verifiedAt: event === 'change' ? now : null,
    unprovedKeys: isOwned ? [] : keyIds,
    pendingEmail: null,
    // A name that is the old address would go on blocking it.
    ...(record.nameKey.includes('@') && { userName: email, nameKey: emailKeyOf(email) }),
  };
}

/** Takes the address off the account, which stays with whoever made it. */
export function disowned(record: AccountRecord, spareName: string): AccountRecord | undefined {
  const addressState = stateAfter(record, 'disown');
  const name = record.nameKey.includes('@') && { userName: spareName, nameKey: spareName };
  return (
    addressState && {
      ...record,
      ...name,
      addressState,
      email: null,
      emailKey: null,
      verifiedAt: null,
      unprovedKeys: [],
    }
  );
}

/** Whoever has read the mail gets the account, without the ways in that may be a stranger's. A second factor stays. */
export function recovered(
  record: AccountRecord,
  { now, keyIds }: Circumstances,
): AccountRecord | undefined {
  const addressState = stateAfter(
    record,
    record.secondFactor ? 'resetBehindSecondFactor' : 'reset',
  );
  const isInDoubt = isHolderInDoubt(record);
  const isVoid = (id: string): boolean =>
    isInDoubt || record.unprovedKeys.includes(id) || record.voidKeys.includes(id);
  return (
    addressState && {
      ...without(
        record,
        ({ standing }) => standing === 'unproved' || (standing === 'proved' && isInDoubt),
      ),
      addressState,
      verifiedAt: null,
      unprovedKeys: [],
      voidKeys: keyIds.filter(isVoid),
      keysVoidBefore: Math.max(record.keysVoidBefore, isInDoubt ? now : (record.verifiedAt ?? 0)),
    }
  );
}

/** What `recovered` has taken away, if anything. */
export function accessRemoved(
  before: AccountRecord,
  after: AccountRecord,
): RemovedAccess | undefined {
  const removed = removedBy(before, after);
  const apiKeys = after.voidKeys.length;
  if (removed.length + apiKeys === 0) return undefined;
  const providers = new Set(removed.flatMap((each) => ('provider' in each ? each.provider : [])));
  const kinds = removed.flatMap((each) => ('kind' in each ? each.kind : []));
  const others = kinds.filter((kind) => kind !== PASSKEY);
  const passkeys = kinds.length - others.length;
  return {
    providers: [...providers],
    apiKeys,
    ...(passkeys > 0 && { passkeys }),
    ...(others.length > 0 && { features: [...new Set(others)] }),
  };
}
