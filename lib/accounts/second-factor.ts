import { randomInt } from 'node:crypto';
import { Secret, TOTP } from 'otpauth';
import { renderSVG } from 'uqr';
import { audit } from '../audit';
import type { Words } from '../pages/texts';
import type { AccountRow } from '../sql/tables';
import { OneTimeTokens } from '../stores/one-time';
import { isLockout } from '../throttle/attempt-counter';
import { changeCredentials } from './credential-change';
import type { AlsoChange } from './directory';
import type { AccountRecord } from './records';
import { makeRecoveryCodes, spendRecoveryCode, storeRecoveryCodes } from './recovery-codes';
import type { AccountServices } from './services';

const NO_FACTOR = { second_factor: null, totp_secret: null, totp_pending: null };
const STEP = 30_000;
const MAX_WRONG_CODES = 5;
const MAX_SENT_CODES = 5;
export const CODE_LIFETIME = 5 * 60_000;

/** As people type and paste it: with spaces, dashes, capitals or full-width digits. */
export function cleanCode(code: unknown): string {
  if (typeof code === 'number') return String(code).padStart(6, '0');
  return typeof code === 'string'
    ? code
        .slice(0, 100)
        .normalize('NFKC')
        .replace(/[\s\p{Pd}\p{Cf}]/gu, '')
        .toLowerCase()
    : '';
}

export interface TotpSetup {
  readonly secret: string;
  readonly uri: string;
  readonly qrCode: string;
}

export class SecondFactor {
  private readonly sentCodes: OneTimeTokens<true>;

  constructor(private readonly services: AccountServices) {
    this.sentCodes = new OneTimeTokens(services.store, services.clock, 'sent-codes', CODE_LIFETIME);
  }

  /** Nothing changes for the user until a code confirms it. */
  async beginTotp({ account }: AccountRecord): Promise<TotpSetup> {
    const secret = new Secret({ size: 20 });
    await this.services.directory.update(
      { id: account.id },
      { totp_pending: this.services.vault.seal(account.id, secret.base32) },
    );
    return this.describeTotp(account.userName, secret);
  }

  /** The secret that is waiting for its first code. */
  pendingTotp({ row }: AccountRecord): TotpSetup | undefined {
    if (row.totp_pending === null) return undefined;
    const secret = Secret.fromBase32(this.services.vault.open(row.id, row.totp_pending));
    return this.describeTotp(row.user_name, secret);
  }

  private describeTotp(label: string, secret: Secret): TotpSetup {
    const uri = new TOTP({
      issuer: this.services.options.siteName ?? 'Account',
      label,
      secret,
    }).toString();
    return {
      secret: secret.base32,
      uri,
      qrCode: `data:image/svg+xml;base64,${btoa(renderSVG(uri, { border: 4 }))}`,
    };
  }

  /** Gives the changes that turn TOTP on, if the code is right. */
  async confirmTotp(
    { row }: AccountRecord,
    code: string,
  ): Promise<Partial<AccountRow> | undefined> {
    const step = this.stepOf(row.id, row.totp_pending, code);
    if (!(await this.limited(row.id, () => Promise.resolve(step !== undefined)))) return undefined;
    return {
      second_factor: 'totp',
      totp_secret: this.resealed(row.id, row.totp_pending),
      totp_pending: null,
      totp_step: step,
    };
  }

  /** @param purpose Ties the code to the login attempt or enrolment that asked for it. */
  async sendCode({ account }: AccountRecord, purpose: string, words: Words): Promise<void> {
    await this.services.counter('codes-sent', MAX_SENT_CODES).spend(account.id);
    const code = String(randomInt(1_000_000)).padStart(6, '0');
    await this.sentCodes.issue(true, `${purpose} ${code}`);
    await this.services.send(
      { type: 'code', account, code, ...(account.email && { to: account.email }) },
      words,
    );
  }

  async confirmSentCode(
    { row }: AccountRecord,
    purpose: string,
    code: string,
  ): Promise<Partial<AccountRow> | undefined> {
    const isRight = await this.limited(row.id, () => this.spendSentCode(purpose, code));
    return isRight ? { ...NO_FACTOR, second_factor: 'sent-code' } : undefined;
  }

  /**
   * Turns a factor on, and gives its recovery codes; nothing if the credentials have changed meanwhile.
   * The other logins end, or one made with the password alone could fetch recovery codes of its own.
   */
  async enable(
    record: AccountRecord,
    changes: Partial<AccountRow>,
    keptLogin: string,
  ): Promise<string[] | undefined> {
    const codes = makeRecoveryCodes();
    const alsoChange: AlsoChange = (db) => storeRecoveryCodes(db, record.row.id, codes);
    return (await changeCredentials(this.services, record, { changes, keptLogin, alsoChange }))
      ? codes
      : undefined;
  }

  check({ row }: AccountRecord, purpose: string, code: string): Promise<boolean> {
    return this.limited(row.id, () => {
      if (!/^\d{6}$/.test(code)) return spendRecoveryCode(this.services.database, row.id, code);
      return row.second_factor === 'totp'
        ? this.spendTotp(row, code)
        : this.spendSentCode(purpose, code);
    });
  }

  /** Replaces any older ones. */
  async newRecoveryCodes(id: string): Promise<string[]> {
    const codes = makeRecoveryCodes();
    await this.services.database.run((db) =>
      db.transaction().execute((step) => storeRecoveryCodes(step, id, codes)),
    );
    return codes;
  }

  async remove(id: string): Promise<void> {
    await this.services.directory.update({ id }, NO_FACTOR, (db) => storeRecoveryCodes(db, id, []));
    audit({ type: 'credential-changed', userId: id, change: 'second-factor-disabled' });
  }

  /** Under the newest key, so that using a secret encrypts it, and rotates its key. */
  private resealed(id: string, stored: string | null): string | null {
    const { vault } = this.services;
    return stored && vault.seal(id, vault.open(id, stored));
  }

  /** Counted for each account, across login attempts, and also under parallel guesses. */
  private async limited(userId: string, check: () => Promise<boolean>): Promise<boolean> {
    const event = { method: 'second-factor', userId };
    const end = await this.services
      .counter('wrong-codes', MAX_WRONG_CODES)
      .begin(userId, userId)
      .catch((error: unknown) => {
        if (isLockout(error)) audit({ ...event, type: 'lockout' });
        throw error;
      });
    const isRight = await check().catch(async (error: unknown) => {
      await end('withdrawn').catch(() => undefined);
      throw error;
    });
    await end(isRight ? 'cleared' : 'failed');
    if (!isRight) audit({ ...event, type: 'login-failed' });
    return isRight;
  }

  /** One step either side is allowed, for a phone whose clock is off. */
  private stepOf(id: string, stored: string | null, token: string): number | undefined {
    if (stored === null || !/^\d{6}$/.test(token)) return undefined;
    const timestamp = this.services.clock();
    const delta = TOTP.validate({
      token,
      secret: Secret.fromBase32(this.services.vault.open(id, stored)),
      timestamp,
      window: 1,
    });
    return delta === null ? undefined : Math.floor(timestamp / STEP) + delta;
  }

  private async spendTotp(
    { id, totp_secret: secret, totp_step: last }: AccountRow,
    code: string,
  ): Promise<boolean> {
    const step = this.stepOf(id, secret, code) ?? last;
    const changes = { totp_step: step, totp_secret: this.resealed(id, secret) };
    return (
      step > last &&
      this.services.directory.update({ id, totp_step: last, totp_secret: secret }, changes)
    );
  }

  private async spendSentCode(purpose: string, code: string): Promise<boolean> {
    return (await (await this.sentCodes.find(`${purpose} ${code}`))?.spend()) ?? false;
  }
}
