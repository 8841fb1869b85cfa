import { randomInt } from 'node:crypto';
import { Secret, TOTP } from 'otpauth';
import { renderSVG } from 'uqr';
import { audit } from '../audit';
import { digest } from '../digest';
import { HttpError } from '../errors/http-error';
import { matching } from '../sql/matching';
import type { AccountRow } from '../sql/schema';
import { OneTimeTokens } from '../stores/one-time';
import { isLockout } from '../throttle/attempt-counter';
import type { AccountRecord } from './records';
import type { AccountServices } from './services';

const RECOVERY = 'gatehouse_recovery_codes';
const RECOVERY_CODES = 10;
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

export class SecondFactor {
  private readonly sentCodes: OneTimeTokens<true>;

  constructor(private readonly services: AccountServices) {
    this.sentCodes = new OneTimeTokens(services.store, services.clock, 'sent-codes', CODE_LIFETIME);
  }

  /** Nothing changes for the user until a code confirms it. */
  async beginTotp({
    account,
  }: AccountRecord): Promise<{ secret: string; uri: string; qrCode: string }> {
    const secret = new Secret({ size: 20 });
    await this.services.directory.update({ id: account.id }, { totp_pending: secret.base32 });
    const uri = new TOTP({
      issuer: this.services.options.siteName ?? 'Account',
      label: account.userName,
      secret,
    }).toString();
    return {
      secret: secret.base32,
      uri,
      qrCode: `data:image/svg+xml;base64,${btoa(renderSVG(uri, { border: 4 }))}`,
    };
  }

  confirmTotp({ row }: AccountRecord, code: string): Promise<boolean> {
    return this.limited(row.id, async () => {
      const secret = row.totp_pending;
      const step = this.stepOf(secret, code);
      const changes = {
        second_factor: 'totp',
        totp_secret: secret,
        totp_pending: null,
        totp_step: step,
      } as const;
      return (
        step !== undefined &&
        this.services.directory.update({ id: row.id, totp_pending: secret }, changes)
      );
    });
  }

  /** @param purpose Ties the code to the login attempt or enrolment that asked for it. */
  async sendCode({ account }: AccountRecord, purpose: string): Promise<void> {
    await this.services.counter('codes-sent', MAX_SENT_CODES).spend(account.id);
    const code = String(randomInt(1_000_000)).padStart(6, '0');
    await this.sentCodes.issue(true, `${purpose} ${code}`);
    try {
      await this.services.options.send?.({ type: 'code', account, code });
    } catch (cause) {
      throw HttpError.serviceUnavailable('The code cannot be sent', { cause });
    }
  }

  confirmSentCode({ row }: AccountRecord, purpose: string, code: string): Promise<boolean> {
    return this.limited(
      row.id,
      async () => (await this.spendSentCode(purpose, code)) && this.choose(row.id, 'sent-code'),
    );
  }

  check({ row }: AccountRecord, purpose: string, code: string): Promise<boolean> {
    return this.limited(row.id, () => {
      if (!/^\d{6}$/.test(code)) return this.spendRecoveryCode(row.id, code);
      return row.second_factor === 'totp'
        ? this.spendTotp(row, code)
        : this.spendSentCode(purpose, code);
    });
  }

  /** Replaces any older ones. Each has 120 random bits, so a fast hash is enough. */
  async newRecoveryCodes(id: string): Promise<string[]> {
    const codes = Array.from({ length: RECOVERY_CODES }, () =>
      new Secret({ size: 15 }).base32.toLowerCase(),
    );
    await this.replaceRecoveryCodes(id, codes);
    return codes.map((code) => code.replace(/(.{4})(?=.)/g, '$1-'));
  }

  async remove(id: string): Promise<void> {
    await this.choose(id, null);
    await this.replaceRecoveryCodes(id, []);
    audit({ type: 'credential-changed', userId: id, change: 'second-factor-disabled' });
  }

  private choose(id: string, factor: 'sent-code' | null): Promise<boolean> {
    return this.services.directory.update(
      { id },
      { second_factor: factor, totp_secret: null, totp_pending: null },
    );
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
  private stepOf(secret: string | null, token: string): number | undefined {
    if (secret === null || !/^\d{6}$/.test(token)) return undefined;
    const timestamp = this.services.clock();
    const delta = TOTP.validate({ token, secret: Secret.fromBase32(secret), timestamp, window: 1 });
    return delta === null ? undefined : Math.floor(timestamp / STEP) + delta;
  }

  private async spendTotp(
    { id, totp_secret: secret, totp_step: last }: AccountRow,
    code: string,
  ): Promise<boolean> {
    const step = this.stepOf(secret, code) ?? last;
    return (
      step > last && this.services.directory.update({ id, totp_step: last }, { totp_step: step })
    );
  }

  private async spendSentCode(purpose: string, code: string): Promise<boolean> {
    return (await (await this.sentCodes.find(`${purpose} ${code}`))?.spend()) ?? false;
  }

  private async spendRecoveryCode(id: string, code: string): Promise<boolean> {
    const spent = await this.services.database.run((db) =>
      db
        .deleteFrom(RECOVERY)
        .where(matching({ account_id: id, hash: digest(id, code) }))
        .returning('hash')
        .execute(),
    );
    if (spent.length > 0)
      audit({ type: 'credential-changed', userId: id, change: 'recovery-code-used' });
    return spent.length > 0;
  }

  private async replaceRecoveryCodes(id: string, codes: readonly string[]): Promise<void> {
    await this.services.database.run((db) =>
      db.transaction().execute(async (step) => {
        await step.deleteFrom(RECOVERY).where('account_id', '=', id).execute();
        if (codes.length > 0)
          await step
            .insertInto(RECOVERY)
            .values(codes.map((code) => ({ account_id: id, hash: digest(id, code) })))
            .execute();
      }),
    );
  }
}
