export interface AccountRow {
  id: string;
  user_name: string;
  name_key: string;
  email: string | null;
  email_key: string | null;
  email_verified: 0 | 1;
  display_name: string | null;
  password_hash: string | null;
  /** Changes with the password or the second factor, and thereby voids whatever was begun under the old one. */
  stamp: string;
  disabled: 0 | 1;
  second_factor: 'totp' | 'sent-code' | null;
  totp_secret: string | null;
  totp_pending: string | null;
  /** The time step of the last code that was accepted. */
  totp_step: number;
  created_at: number;
  /** When the address was verified, if that is known. What was attached before may be a stranger's. */
  email_proved_at: number | null;
  /** The one who proved the address also held the account. Until then its mail can disown the account. */
  email_claimed: 0 | 1;
  /** As JSON, the ids of the API keys that the account had when its address was verified. */
  unproved_keys: string | null;
  /** API keys made before this time are refused, in whichever store they are. */
  keys_void_before: number;
  /** While its credentials are being changed, and at most until this time, nobody can log in. */
  changing_until: number;
  /** The address that the holder has last asked for, until its link is used. */
  pending_email: string | null;
}

export interface PasskeyRow {
  /** The credential's id, in base64url, as is its key. */
  id: string;
  account_id: string;
  name: string;
  public_key: string;
  counter: number;
  /** With spaces between them. */
  transports: string;
  /** Made while the address was verified. */
  is_proved: 0 | 1;
  created_at: number;
  used_at: number | null;
}

export interface Tables {
  gatehouse_accounts: AccountRow;
  gatehouse_grants: { account_id: string; kind: 'roles' | 'permissions'; name: string };
  gatehouse_recovery_codes: { account_id: string; hash: string };
  gatehouse_links: {
    provider: string;
    subject: string;
    account_id: string;
    /** Made while the address was verified. */ is_proved: 0 | 1;
  };
  gatehouse_passkeys: PasskeyRow;
  gatehouse_store: { collection: string; id: string; value: string; expires_at: number };
  gatehouse_schema: { version: number };
}

/** The tables of the ways to log in without a password. Each has `account_id` and `is_proved`. */
export const WAYS_IN = ['gatehouse_links', 'gatehouse_passkeys'] as const;
