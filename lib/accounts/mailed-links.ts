import { audit } from '../audit';
import { digest } from '../digest';
import { ValidationException } from '../errors/exceptions';
import type { Words } from '../pages/texts';
import type { Found } from '../stores/one-time';
import { AccountTokens } from './account-tokens';
import {
  freeAddress,
  resetByMail,
  unprovedAccessOf,
  verifyAddress,
  type VerifiedAddress,
} from './address-proof';
import type { Account, RemovedAccess } from './options';
import { checkNewPassword } from './passwords';
import { checkedEmail, refuseTakenEmail, replaceEmail, sameEmail } from './profile';
import type { AccountRecord } from './records';
import { emailKeyOf } from '../email-address';
import type { AccountServices } from './services';

type Kind = 'reset-password' | 'verify-email';

interface Claim {
  readonly id: string;
  readonly stamp: string;
  /** A digest of the address that the link went to. Absent in links from schema 1, whose addresses never changed. */
  readonly address?: string;
  /** The link went to this address, which the account's holder has asked for. */
  readonly newEmail?: string;
}

interface Opened {
  readonly record: AccountRecord;
  readonly found: Found<Claim>;
}

const HOUR = 3_600_000;
const MAX_MESSAGES = 3;
const MAX_CHANGES = 5;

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

  async send(type: Kind, record: AccountRecord, words: Words): Promise<void> {
    const { services } = this;
    const { account, row } = record;
    const isReset = type === 'reset-password';
    const page = isReset ? services.options.resetPasswordUrl : services.options.verifyEmailUrl;
    if (!page || account.disabled) return;
    // The present address is the mistyped one.
    const correction = isReset ? undefined : (row.pending_email ?? undefined);
    const to = correction ?? account.email;
    if (!to) return;
    // No reset for provider-only accounts: a password would keep working after the provider has removed the user.
    if (isReset && !account.hasPassword && (await services.directory.links(account.id)).length > 0)
      return;
    await services.counter(`${type}-sent`, MAX_MESSAGES).spend(account.id);
    const url = await this.linkTo(page, type, record, correction);
    const disownUrl = new URL(url);
    disownUrl.searchParams.set('disown', '1');
    const removes = isReset && (await unprovedAccessOf(services, record));
    await services.send(
      {
        type,
        account,
        // The stored address, not the typed one that merely has the same key.
        to,
        url: url.href,
        ...(!row.email_claimed && !correction && { disownUrl: disownUrl.href }),
        ...(removes && { removes }),
      },
      words,
    );
  }

  /** Sends a link to the new address. Until it is used, the old address stays. Only the last one asked for counts. */
  async requestChange(record: AccountRecord, given: unknown, words: Words): Promise<void> {
    const { services } = this;
    const { account, row } = record;
    const newEmail = checkedEmail(given);
    if (newEmail === row.email && row.email_verified) {
      // This is how a change that is under way is called off.
      await services.directory.update({ id: row.id }, { pending_email: null });
      throw sameEmail();
    }
    // Counted first, so that this is no way to list the addresses in use.
    await services.counter('email-changes', MAX_CHANGES).spend(row.id);
    await refuseTakenEmail(services, record, newEmail);
    const url = await this.linkTo(
      services.options.verifyEmailUrl ?? '',
      'verify-email',
      record,
      newEmail,
    );
    await services.directory.update({ id: row.id, stamp: row.stamp }, { pending_email: newEmail });
    await services.send({ type: 'verify-email', account, to: newEmail, url: url.href }, words);
    services.notify(account, { type: 'email-change-requested', newEmail }, words);
  }

  /** What a link is about, if it still works. Looking does not spend it. */
  async look(
    type: Kind | 'disown',
    token: unknown,
  ): Promise<{ id: string; userName: string; email: string } | undefined> {
    const { record, found } = (await this.find(type, token)) ?? {};
    return (
      record && {
        id: record.row.id,
        userName: record.row.user_name,
        email: found?.value.newEmail ?? record.row.email ?? '',
      }
    );
  }

  /** After the answer has left, whose timing then tells nothing about the address. */
  sendLater(type: Kind, record: AccountRecord | undefined, words: Words): void {
    setImmediate(() => {
      if (record)
        this.send(type, record, words).catch((error: unknown) =>
          this.services.logUnsent(`a ${type} link`, error),
        );
    });
  }

  /** The new password changes the stamp, and that is what spends the link. So a reset that fails can be repeated. */
  async resetPassword(
    token: unknown,
    password: unknown,
    ip: string | undefined,
    words: Words,
  ): Promise<{ account: Account; removed: RemovedAccess | undefined }> {
    const { record } = await this.open('reset-password', token);
    checkNewPassword(record, password);
    const done = await resetByMail(this.services, record, password, ip);
    if (!done) throw deadLink();
    const account = { ...record.account, emailVerified: true };
    if (done.removed)
      this.services.notify(account, { type: 'access-removed', removed: done.removed }, words);
    this.services.notify(account, { type: 'password-changed' }, words);
    return { account, ...done };
  }

  /**
   * Gives what was verified, unless the account's holder has done it.
   *
   * @param signedInAs The id of the user whose browser shows the link, if there is one.
   */
  async verifyEmail(
    token: unknown,
    signedInAs: string | undefined,
    ip: string | undefined,
    words: Words,
  ): Promise<VerifiedAddress | undefined> {
    const { record, found } = await this.open('verify-email', token);
    const { newEmail: email } = found.value;
    const isByHolder = signedInAs === record.row.id;
    if (email === undefined) await verifyAddress(this.services, record, isByHolder);
    else if (
      !(await replaceEmail(
        this.services,
        record,
        { email, isVerified: true, isByHolder, ip },
        words,
      ))
    )
      throw deadLink();
    if (!(await found.spend())) throw deadLink();
    audit({ type: 'credential-changed', userId: record.row.id, change: 'email-verified', ip });
    const { id, stamp, email_key } = record.row;
    if (isByHolder) return undefined;
    return { id, stamp, email_key: email === undefined ? email_key : emailKeyOf(email) };
  }

  /** Whatever the stamp, so that the account's holder cannot spoil the link by changing the password. */
  async disown(token: unknown, ip: string | undefined): Promise<void> {
    const { record } = await this.open('disown', token);
    if (!(await freeAddress(this.services, record, ip))) throw deadLink();
  }

  private async linkTo(
    page: string,
    type: Kind,
    record: AccountRecord,
    newEmail?: string,
  ): Promise<URL> {
    const { id, stamp } = record.row;
    const url = new URL(page);
    const claim = { id, stamp, address: addressOf(record), newEmail };
    url.searchParams.set('token', await this.tokens[type].issueFor(id, claim));
    return url;
  }

  private async open(use: Kind | 'disown', token: unknown): Promise<Opened> {
    return (await this.find(use, token)) ?? Promise.reject(deadLink());
  }

  private async find(use: Kind | 'disown', token: unknown): Promise<Opened | undefined> {
    const types: Kind[] = use === 'disown' ? ['verify-email', 'reset-password'] : [use];
    const found = (await Promise.all(types.map((type) => this.tokens[type].find(token)))).find(
      Boolean,
    );
    const record = found && (await this.services.active(found.value.id));
    if (!record) return undefined;
    const { row } = record;
    const { stamp, newEmail, address = addressOf(record) } = found.value;
    const isLive =
      newEmail === undefined
        ? row.email !== null &&
          !(use === 'disown' && row.email_claimed) &&
          (use !== 'reset-password' || stamp === row.stamp)
        : use === 'verify-email' && stamp === row.stamp && newEmail === row.pending_email;
    return isLive && address === addressOf(record) ? { record, found } : undefined;
  }
}
