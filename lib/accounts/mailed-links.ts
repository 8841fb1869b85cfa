import { audit } from '../audit';
import { digest } from '../digest';
import { ValidationException } from '../errors/exceptions';
import type { Found } from '../stores/one-time';
import { AccountTokens } from './account-tokens';
import { freeAddress, resetByMail, unprovedAccessOf, verifyAddress } from './address-proof';
import type { Account, Notice, RemovedAccess } from './options';
import { checkNewPassword } from './passwords';
import type { AccountRecord } from './records';
import type { AccountServices } from './services';

type Kind = 'reset-password' | 'verify-email';

interface Claim {
  readonly id: string;
  readonly stamp: string;
  /** A digest of the address that the link went to. Absent in links from schema 1, whose addresses never changed. */
  readonly address?: string;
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

const addressOf = ({ row }: AccountRecord): string => digest(row.email ?? '');

/** Password reset and email verification. */
export class MailedLinks {
  private readonly tokens: Record<Kind, AccountTokens<Claim>>;

  constructor(private readonly services: AccountServices) {
    this.tokens = {
      'reset-password': new AccountTokens(services, 'reset-tokens', HOUR),
      'verify-email': new AccountTokens(services, 'email-tokens', 24 * HOUR),
    };
  }

  async send(type: Kind, record: AccountRecord): Promise<void> {
    const { services } = this;
    const { account, row } = record;
    const isReset = type === 'reset-password';
    const page = isReset ? services.options.resetPasswordUrl : services.options.verifyEmailUrl;
    if (!page || !account.email || account.disabled) return;
    // No reset for provider-only accounts: a password would keep working after the provider has removed the user.
    if (isReset && !account.hasPassword && (await services.directory.links(account.id)).length > 0)
      return;
    await services.counter(`${type}-sent`, MAX_MESSAGES).spend(account.id);
    const url = new URL(page);
    url.searchParams.set(
      'token',
      await this.tokens[type].issueFor(row.id, {
        id: row.id,
        stamp: row.stamp,
        address: addressOf(record),
      }),
    );
    const disownUrl = new URL(url);
    disownUrl.searchParams.set('disown', '1');
    const removes = isReset && (await unprovedAccessOf(services, record));
    await services.send({
      type,
      account,
      // The stored address, not the typed one that merely has the same key.
      to: account.email,
      url: url.href,
      ...(!row.email_claimed && { disownUrl: disownUrl.href }),
      ...(removes && { removes }),
    });
  }

  /** After the answer has left, whose timing then tells nothing about the address. */
  sendLater(type: Kind, record: AccountRecord | undefined): void {
    setImmediate(() => {
      if (record)
        this.send(type, record).catch((error: unknown) =>
          this.services.logUnsent(`a ${type} link`, error),
        );
    });
  }

  /** The new password changes the stamp, and that is what spends the link. So a reset that fails can be repeated. */
  async resetPassword(
    token: unknown,
    password: unknown,
    ip: string | undefined,
  ): Promise<{ account: Account; removed: RemovedAccess | undefined }> {
    const { record, found } = await this.open(['reset-password'], token);
    if (record.row.stamp !== found.value.stamp) throw deadLink();
    checkNewPassword(record, password);
    const done = await resetByMail(this.services, record, password, ip);
    if (!done) throw deadLink();
    const { account } = record;
    if (done.removed)
      this.notifyLater({
        type: 'access-removed',
        account,
        to: account.email ?? '',
        removed: done.removed,
      });
    return { account, ...done };
  }

  /** @param signedInAs The id of the user whose browser shows the link, if there is one. */
  async verifyEmail(
    token: unknown,
    signedInAs: string | undefined,
    ip: string | undefined,
  ): Promise<void> {
    const { record, found } = await this.open(['verify-email'], token);
    await verifyAddress(this.services, record, signedInAs === record.row.id);
    if (!(await found.spend())) throw deadLink();
    audit({ type: 'credential-changed', userId: record.row.id, change: 'email-verified', ip });
  }

  /** Whatever the stamp, so that the account's holder cannot spoil the link by changing the password. */
  async disown(token: unknown, ip: string | undefined): Promise<void> {
    const { record } = await this.open(['verify-email', 'reset-password'], token);
    if (!(await freeAddress(this.services, record, ip))) throw deadLink();
  }

  private notifyLater(notice: Notice): void {
    const { options, log } = this.services;
    new Promise((resolve) => resolve(options.notify?.(notice))).catch((error: unknown) =>
      log('Sending a notice failed', error),
    );
  }

  private async open(
    types: readonly Kind[],
    token: unknown,
  ): Promise<{ record: AccountRecord; found: Found<Claim> }> {
    const found = (await Promise.all(types.map((type) => this.tokens[type].find(token)))).find(
      Boolean,
    );
    const record = found && (await this.services.active(found.value.id));
    if (!record?.row.email || (found?.value.address ?? addressOf(record)) !== addressOf(record))
      throw deadLink();
    return { record, found: found as Found<Claim> };
  }
}
