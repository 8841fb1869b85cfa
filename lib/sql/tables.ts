// What the columns mean is in lib/accounts/record.ts.
export interface AccountRow {
  id: string;
  user_name: string;
  name_key: string;
  email: string | null;
  email_key: string | null;
  email_verified: 0 | 1;
  display_name: string | null;
  password_hash: string | null;
  stamp: string;
  disabled: 0 | 1;
  second_factor: 'totp' | 'sent-code' | null;
  totp_secret: string | null;
  totp_pending: string | null;
  totp_step: number;
  created_at: number;
  email_proved_at: number | null;
  email_claimed: 0 | 1;
  unproved_keys: string | null;
  keys_void_before: number;
  changing_until: number;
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
  is_proved: number;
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
    is_proved: number;
  };
  gatehouse_passkeys: PasskeyRow;
  /** `value` is JSON. */
  gatehouse_extras: { account_id: string; value: string };
  gatehouse_store: { collection: string; id: string; value: string; expires_at: number };
  gatehouse_schema: { version: number };
}
