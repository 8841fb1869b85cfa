import { audit } from '../audit';
import { ValidationException } from '../errors/exceptions';
import { OneTimeTokens, type Found } from '../stores/one-time';
import { isThrottled } from '../throttle/attempt-counter';
import { hashPassword } from './password-hashes';
import { checkNewPassword, replacePassword } from './passwords';
import type { AccountRecord } from './records';
import type { AccountServices } from './services';

type Kind = 'reset-password' | 'verify-email';

interface Claim {
  readonly id: string;
  readonly stamp: string;
}

const HOUR = 3_600_000;
const MAX_MESSAGES = 3;

const deadLink = (): ValidationException =>
  new ValidationException([
    {
      errorCode: 'InvalidToken',
      fieldName: 'token',
      message: 'This link has expired or has been used. Ask for a new one.',
    },
  ]);

/** Password reset and email verification. */
export class MailedLinks {
  private readonly tokens: Record<Kind, OneTimeTokens<Claim>>;

  constructor(private readonly services: AccountServices) {
    const { store, clock } = services;
    this.tokens = {
      'reset-password': new OneTimeTokens(store, clock, 'reset-tokens', HOUR),
      'verify-email': new OneTimeTokens(store, clock, 'email-tokens', 24 * HOUR),
    };
  }

  async send(type: Kind, { account, row }: AccountRecord): Promise<void> {
    const { options, directory } = this.services;
    const page = type === 'reset-password' ? options.resetPasswordUrl : options.verifyEmailUrl;
    if (!page || !account.email || account.disabled) return;
    // No reset for provider-only accounts: a password would keep working after the provider has removed the user.
    if (
      type === 'reset-password' &&
      !account.hasPassword &&
      (await directory.links(account.id)).length > 0
    )
      return;
    await this.services.counter(`${type}-sent`, MAX_MESSAGES).spend(account.id);
    const url = new URL(page);
    url.searchParams.set('token', await this.tokens[type].issue({ id: row.id, stamp: row.stamp }));
    // To the stored address, not the typed one that merely folds to the same key.
    await options.send?.({ type, account, to: account.email, url: url.href });
  }

  /** After the answer has left, whose timing then tells nothing about the address. */
  sendLater(type: Kind, record: AccountRecord | undefined): void {
    setImmediate(() => {
      if (!record) return;
      this.send(type, record).catch((error: unknown) => {
        if (!isThrottled(error)) this.services.log(`Sending a ${type} link failed`, error);
      });
    });
  }

  async resetPassword(token: unknown, password: unknown, ip: string | undefined): Promise<void> {
    const { record, found } = await this.open('reset-password', token);
    if (record.row.stamp !== found.value.stamp) throw deadLink();
    // Before the token is spent, so that a refused password does not cost the link.
    checkNewPassword(record, password);
    const hash = await hashPassword(password);
    if (!(await found.spend())) throw deadLink();

    const { directory } = this.services;
    const { id } = record.row;
    // Whoever registered this address without owning it may have linked a way back in.
    if (!record.account.emailVerified) await directory.unlink(id);
    if (!(await replacePassword(this.services, record, hash, { change: 'password-reset', ip })))
      throw deadLink();
    await directory.update({ id }, { email_verified: 1 });
  }

  async verifyEmail(token: unknown, ip: string | undefined): Promise<void> {
    const { record, found } = await this.open('verify-email', token);
    if (!(await found.spend())) throw deadLink();
    await this.services.directory.update({ id: record.row.id }, { email_verified: 1 });
    audit({ type: 'credential-changed', userId: record.row.id, change: 'email-verified', ip });
  }

  private async open(
    type: Kind,
    token: unknown,
  ): Promise<{ record: AccountRecord; found: Found<Claim> }> {
    const found = await this.tokens[type].find(token);
    const record = found && (await this.services.active(found.value.id));
    if (!record) throw deadLink();
    return { record, found };
  }
}
