import { randomInt } from 'node:crypto';
import { Secret, TOTP } from 'otpauth';
import { renderSVG } from 'uqr';
import { audit } from '../audit';
import { digest } from '../digest';
import { HttpError } from '../errors/http-error';
import type { Words } from '../pages/texts';
import { OneTimeTokens } from '../stores/one-time';
import { isLockout } from '../throttle/attempt-counter';
import { changeCredentials } from './credential-change';
import { ifStampIs, type Rule } from './directory';
import { accountOf, type AccountRecord } from './record';
import type { AccountServices } from './services';

const NO_FACTOR = { secondFactor: null, totpSecret: null, totpPending: null };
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

/** Each has 120 random bits, so a fast hash is enough. */
function newRecoveryCodes(id: string): { codes: string[]; recoveryHashes: string[] } {
  const secrets = Array.from({ length: RECOVERY_CODES }, () =>
    new Secret({ size: 15 }).base32.toLowerCase(),
  );
  return {
    codes: secrets.map((secret) => secret.replace(/(.{4})(?=.)/g, '$1-')),
    recoveryHashes: secrets.map((secret) => digest(id, secret)),
  };
}

export const withoutFactor = (record: AccountRecord): AccountRecord => ({
  ...record,
  ...NO_FACTOR,
  recoveryHashes: [],
});

/** An authenticator app splits its label at the colon. */
const withoutColon = (name: string): string => name.replace(/\s*:\s*/g, ' ').trim();

export interface TotpSetup {
  readonly secret: string;
  readonly uri: string;
  readonly qrCode: string;
}

const SETUP_LIFETIME = 10 * 60_000;

export class SecondFactor {
  private readonly sentCodes: OneTimeTokens<true>;
  /** For each login, a digest of the secret that it has asked for. */
  private readonly setups: OneTimeTokens<string>;

  constructor(private readonly services: AccountServices) {
    this.sentCodes = new OneTimeTokens(services.store, services.clock, 'sent-codes', CODE_LIFETIME);
    this.setups = new OneTimeTokens(services.store, services.clock, 'totp-setups', SETUP_LIFETIME);
  }

  /** Nothing changes for the user until a code confirms it. */
  async beginTotp(record: AccountRecord): Promise<TotpSetup> {
    const secret = new Secret({ size: 20 });
    const totpPending = this.services.vault.seal(record.id, secret.base32);
    await this.services.change(record, (each) => ({ ...each, totpPending }));
    return this.describeTotp(record.userName, secret);
  }

  /** After a reload or in a second tab, the user may have scanned the secret already. */
  async resumeTotp(record: AccountRecord, login: string): Promise<TotpSetup> {
    const begun = await this.totpBegunBy(record, login);
    if (begun) return begun;
    const setup = await this.beginTotp(record);
    await this.setups.issue(digest(setup.secret), login);
    return setup;
  }

  /** Not the secret of another login, which may be a stranger's. */
  async totpBegunBy(record: AccountRecord, login: string): Promise<TotpSetup | undefined> {
    const begun = record.totpPending === null ? undefined : await this.setups.find(login);
    const pending = begun && this.pendingTotp(record);
    return pending && digest(pending.secret) === begun.value ? pending : undefined;
  }

  /** The secret that is waiting for its first code. */
  pendingTotp({ id, userName, totpPending }: AccountRecord): TotpSetup | undefined {
    if (totpPending === null) return undefined;
    return this.describeTotp(
      userName,
      Secret.fromBase32(this.services.vault.open(id, totpPending)),
    );
  }

  private describeTotp(userName: string, secret: Secret): TotpSetup {
    const issuer = withoutColon(this.services.options.siteName ?? 'Account');
    const uri = new TOTP({ issuer, label: withoutColon(userName), secret }).toString();
    return {
      secret: secret.base32,
      uri,
      qrCode: `data:image/svg+xml;base64,${btoa(renderSVG(uri, { border: 4 }))}`,
    };
  }

  /** Gives the rule that turns TOTP on, if the code is right. */
  async confirmTotp({ id, totpPending }: AccountRecord, code: string): Promise<Rule | undefined> {
    const totpStep = this.stepOf(id, totpPending, code);
    await this.limited(id, () => Promise.resolve(totpStep !== undefined));
    if (totpStep === undefined) return undefined;
    const totpSecret = this.resealed(id, totpPending);
    return (record) =>
      record.totpPending === totpPending
        ? { ...record, secondFactor: 'totp', totpSecret, totpStep, totpPending: null }
        : undefined;
  }

  /** @param purpose Ties the code to the login attempt or enrolment that asked for it. */
  sendCode(record: AccountRecord, purpose: string, words: Words): Promise<void> {
    const { id, email } = record;
    return this.services.withAllowance('codes-sent', MAX_SENT_CODES, id, async () => {
      const code = String(randomInt(1_000_000)).padStart(6, '0');
      await this.sentCodes.issue(true, `${purpose} ${code}`);
      await this.services.send(
        { type: 'code', account: accountOf(record), code, ...(email && { to: email }) },
        words,
      );
    });
  }

  /** The new stamp, which is in `purpose`, spends the code. So a failure further on can be tried again with it. */
  async confirmSentCode(
    { id }: AccountRecord,
    purpose: string,
    code: string,
  ): Promise<Rule | undefined> {
    const isRight = await this.limited(
      id,
      async () => (await this.sentCodes.find(`${purpose} ${code}`)) !== undefined,
    );
    return isRight
      ? (record) => ({ ...record, ...NO_FACTOR, secondFactor: 'sent-code' })
      : undefined;
  }

  /**
   * Turns a factor on, and gives its recovery codes; nothing if the credentials have changed meanwhile.
   * The other logins end, or one made with the password alone could fetch recovery codes of its own.
   */
  async enable(
    record: AccountRecord,
    turnOn: Rule,
    keptLogin: string,
  ): Promise<string[] | undefined> {
    const { codes, recoveryHashes } = newRecoveryCodes(record.id);
    const rule = ifStampIs(record, (each) => turnOn({ ...each, recoveryHashes }));
    return (await changeCredentials(this.services, record.id, rule, keptLogin)) && codes;
  }

  check(record: AccountRecord, purpose: string, code: string): Promise<boolean> {
    return this.limited(record.id, () => {
      if (!/^\d{6}$/.test(code)) return this.spendRecoveryCode(record.id, code);
      return record.secondFactor === 'totp'
        ? this.spendTotp(record, code)
        : this.spendSentCode(purpose, code);
    });
  }

  /** Replaces any older ones. */
  async renewRecoveryCodes(record: AccountRecord): Promise<string[]> {
    const { codes, recoveryHashes } = newRecoveryCodes(record.id);
    await this.services.change(record, (each) => {
      if (!each.secondFactor) throw HttpError.conflict('This account has no second factor');
      return { ...each, recoveryHashes };
    });
    return codes;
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
      .begin(this.services.keyOf(userId), userId)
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
    { id, totpSecret: secret, stamp }: AccountRecord,
    code: string,
  ): Promise<boolean> {
    const totpStep = this.stepOf(id, secret, code) ?? 0;
    const totpSecret = this.resealed(id, secret);
    const rule = ifStampIs({ stamp }, (record) =>
      record.secondFactor === 'totp' && totpStep > record.totpStep
        ? { ...record, totpStep, totpSecret }
        : undefined,
    );
    return (await this.services.directory.change(id, rule)) !== undefined;
  }

  private async spendRecoveryCode(userId: string, code: string): Promise<boolean> {
    const hash = digest(userId, code);
    const spent = await this.services.directory.change(userId, (record) => {
      const recoveryHashes = record.recoveryHashes.filter((each) => each !== hash);
      return recoveryHashes.length < record.recoveryHashes.length
        ? { ...record, recoveryHashes }
        : undefined;
    });
    if (spent) audit({ type: 'credential-changed', userId, change: 'recovery-code-used' });
    return spent !== undefined;
  }

  private async spendSentCode(purpose: string, code: string): Promise<boolean> {
    return (await (await this.sentCodes.find(`${purpose} ${code}`))?.spend()) ?? false;
  }
}
