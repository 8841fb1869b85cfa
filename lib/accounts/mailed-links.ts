import { randomUUID } from 'node:crypto';
import { audit } from '../audit';
import { digest } from '../digest';
import { ValidationException } from '../errors/exceptions';
import type { Words } from '../pages/texts';
import type { Found } from '../stores/one-time';
import { AccountTokens } from './account-tokens';
import { accessRemoved, disowned, recovered, stateAfter, verified } from './address-proof';
import { auditRemoved } from './credentials';
import type { Rule } from './directory';
import type { Account, RemovedAccess } from './options';
import { checkNewPassword, replacePassword } from './passwords';
import { checkedEmail, refuseTakenEmail, replaceEmail, sameEmail } from './profile';
import { accountOf, isProvidersAlone, isVerified, type AccountRecord } from './record';
import type { AccountServices } from './services';

type Kind = 'reset-password' | 'verify-email';
type Use = Kind | 'disown';

/** An account and its credentials, as they were when someone who was not signed in verified its address. */
export interface VerifiedAddress {
  readonly id: string;
  readonly stamp: string;
  readonly email_key: string | null;
}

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

const addressOf = ({ email }: AccountRecord): string => digest(email ?? '');

/** This test runs again at the commit, so a link never acts on an account that has changed under it. */
function isLive(use: Use, claim: Claim, record: AccountRecord): boolean {
  const { stamp, newEmail, address = addressOf(record) } = claim;
  if (record.disabled || address !== addressOf(record)) return false;
  if (newEmail !== undefined)
    return use === 'verify-email' && stamp === record.stamp && newEmail === record.pendingEmail;
  // The stamp is ignored, so that the account's holder cannot spoil the link by changing the password.
  if (use === 'disown') return stateAfter(record, 'disown') !== undefined;
  return record.email !== null && (use === 'verify-email' || stamp === record.stamp);
}

const ifLive =
  (use: Use, { found }: Opened, rule: Rule): Rule =>
  (record) =>
    isLive(use, found.value, record) ? rule(record) : undefined;

/** Not an account that has only a provider: a password would keep working after the provider has removed the user. */
export const canReset = (record: AccountRecord): boolean =>
  !record.disabled &&
  record.email !== null &&
  !(isProvidersAlone(record) && record.links.length > 0);

/** Password reset and email verification. */
export class MailedLinks {
  private readonly tokens: Record<Kind, AccountTokens<Claim>>;
  private readonly used: AccountTokens<Pick<Claim, 'id' | 'address'>>;

  constructor(private readonly services: AccountServices) {
    this.used = new AccountTokens(services, 'used-email-tokens', 7 * 24 * HOUR);
    this.tokens = {
      'reset-password': new AccountTokens(services, 'reset-tokens', HOUR),
      'verify-email': new AccountTokens(services, 'email-tokens', 24 * HOUR),
    };
  }

  /** @param returnUrl Where the user was going, for the link's page to pass on. */
  async send(type: Kind, record: AccountRecord, words: Words, returnUrl?: string): Promise<void> {
    const { services } = this;
    const isReset = type === 'reset-password';
    const page = isReset ? services.options.resetPasswordUrl : services.options.verifyEmailUrl;
    if (!page || record.disabled) return;
    // The present address is the mistyped one.
    const correction = isReset ? undefined : (record.pendingEmail ?? undefined);
    const to = correction ?? record.email;
    if (!to) return;
    if (isReset && !canReset(record)) return;
    await services.withAllowance(`${type}-sent`, MAX_MESSAGES, record.id, async () => {
      const url = await this.linkTo(page, type, record, correction);
      const disownUrl = new URL(url);
      disownUrl.searchParams.set('disown', '1');
      if (returnUrl) url.searchParams.set('returnUrl', returnUrl);
      const removes = isReset && (await this.removedByReset(record));
      await services.send(
        {
          type,
          account: accountOf(record),
          // The stored address, not the typed one that merely has the same key.
          to,
          url: url.href,
          ...(stateAfter(record, 'disown') && !correction && { disownUrl: disownUrl.href }),
          ...(removes && { removes }),
        },
        words,
      );
    });
  }

  /** Sends a link to the new address. Until it is used, the old address stays. Only the last one asked for counts. */
  async requestChange(record: AccountRecord, given: unknown, words: Words): Promise<void> {
    const { services } = this;
    const newEmail = checkedEmail(given);
    const ask = (pendingEmail: string | null): Promise<unknown> =>
      services.change(record, (each) =>
        each.email === record.email ? { ...each, pendingEmail } : undefined,
      );
    if (newEmail === record.email && isVerified(record)) {
      // This is how a change that is under way is called off.
      await ask(null);
      throw sameEmail();
    }
    const account = accountOf(record);
    // Counted first, so that this is no way to list the addresses in use.
    await services.withAllowance('email-changes', MAX_CHANGES, record.id, async () => {
      await refuseTakenEmail(services, record.id, newEmail);
      const url = await this.linkTo(
        services.options.verifyEmailUrl ?? '',
        'verify-email',
        record,
        newEmail,
      );
      await ask(newEmail);
      await services
        .send({ type: 'verify-email', account, to: newEmail, url: url.href }, words)
        .catch(async (error: unknown) => {
          // The mail was not sent, so the account must not show that address as pending.
          await services.cleanUp('Taking back a change of address', () =>
            services.directory.change(record.id, (each) =>
              each.pendingEmail === newEmail && each.stamp === record.stamp
                ? { ...each, pendingEmail: record.pendingEmail }
                : undefined,
            ),
          );
          throw error;
        });
    });
    services.notify(account, { type: 'email-change-requested', newEmail }, words);
  }

  /** What a link is about, if it still works. Looking does not spend it. */
  async look(
    type: Use,
    token: unknown,
  ): Promise<{ id: string; userName: string; email: string; removes?: RemovedAccess } | undefined> {
    const { record, found } = (await this.find(type, token)) ?? {};
    return (
      record && {
        id: record.id,
        userName: record.userName,
        email: found?.value.newEmail ?? record.email ?? '',
        removes: type === 'reset-password' ? await this.removedByReset(record) : undefined,
      }
    );
  }

  /** Whether the link has been used, and the address that it has confirmed is still the account's. */
  async hasVerified(token: unknown): Promise<boolean> {
    const { id = '', address } = (await this.used.find(token))?.value ?? {};
    const record = address && (await this.services.active(id));
    return Boolean(record && isVerified(record) && addressOf(record) === address);
  }

  private async removedByReset(record: AccountRecord): Promise<RemovedAccess | undefined> {
    const after = recovered(record, await this.services.circumstancesOf(record.id));
    return after && accessRemoved(record, after);
  }

  /** After the answer has left, whose timing then tells nothing about the address. */
  sendLater(type: Kind, record: AccountRecord | undefined, words: Words, returnUrl?: string): void {
    setImmediate(() => {
      this.services.directory
        .confirmed(record)
        .then((found) => found && this.send(type, found, words, returnUrl))
        .catch((error: unknown) => this.services.logUnsent(`a ${type} link`, error));
    });
  }

  /** The new password changes the stamp, and that is what spends the link. So a reset that fails can be repeated. */
  async resetPassword(
    token: unknown,
    password: unknown,
    ip: string | undefined,
    words: Words,
  ): Promise<{ account: Account; removed: RemovedAccess | undefined; hadPendingEmail: boolean }> {
    const { services } = this;
    const opened = await this.open('reset-password', token);
    const { id: userId } = opened.record;
    const checked = await checkNewPassword(services, opened.record, password);
    const circumstances = await services.circumstancesOf(userId);
    // The time is that of the commit, for a key that is issued while the password is hashed.
    const rule = ifLive('reset-password', opened, (record) =>
      recovered(record, { ...circumstances, now: services.clock() }),
    );
    const changed = await replacePassword(services, userId, checked, {
      change: 'password-reset',
      rule,
      ip,
    });
    if (!changed) throw deadLink();

    const { before, after } = changed;
    auditRemoved(before, after, ip);
    const [account, removed] = [accountOf(after), accessRemoved(before, after)];
    if (removed) services.notify(account, { type: 'access-removed', removed }, words);
    services.notify(account, { type: 'password-changed' }, words);
    return { account, removed, hadPendingEmail: before.pendingEmail !== null };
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
    const { services } = this;
    const opened = await this.open('verify-email', token);
    const { id, newEmail: email } = opened.found.value;
    const isByHolder = signedInAs === id;
    let after;
    if (email === undefined) {
      const circumstances = await services.circumstancesOf(id);
      const rule = ifLive('verify-email', opened, (record) =>
        verified(record, isByHolder ? 'verifyAsHolder' : 'verify', circumstances),
      );
      after = (await services.directory.change(id, rule))?.after;
    } else {
      const applies = (record: AccountRecord): boolean =>
        isLive('verify-email', opened.found.value, record);
      after = await replaceEmail(
        services,
        id,
        { email, event: isByHolder ? 'changeAsHolder' : 'change', applies, ip },
        words,
      );
    }
    // The address is verified by now, so a store that fails does not make it a failure.
    if (!after || !(await opened.found.spend().catch(() => true))) throw deadLink();
    audit({ type: 'credential-changed', userId: id, change: 'email-verified', ip });
    const confirmed = { id, address: addressOf(after) };
    await services.cleanUp('Remembering a used link', () =>
      this.used.issueFor(id, confirmed, String(token).trim()),
    );
    return isByHolder ? undefined : { id, stamp: after.stamp, email_key: after.emailKey };
  }

  /**
   * That person has now logged in, and so holds both the mailbox and the account. Not if the stamp
   * has changed: after a reset they may be the owner of the address, in a stranger's account.
   */
  async claim({ id, stamp, email_key: emailKey }: VerifiedAddress): Promise<void> {
    await this.services.directory.change(id, (record) => {
      const addressState = stateAfter(record, 'logInAfterVerifying');
      return addressState && record.stamp === stamp && record.emailKey === emailKey
        ? { ...record, addressState }
        : undefined;
    });
  }

  async disown(token: unknown, ip: string | undefined): Promise<void> {
    const opened = await this.open('disown', token);
    const { id: userId } = opened.record;
    // Not made from the id, which the holder knows and could take as a second account's name.
    const spareName = `user-${randomUUID().slice(0, 13)}`;
    const rule = ifLive('disown', opened, (record) => disowned(record, spareName));
    if (!(await this.services.directory.change(userId, rule))) throw deadLink();
    audit({ type: 'credential-changed', userId, change: 'email-disowned', ip });
  }

  private async linkTo(
    page: string,
    type: Kind,
    record: AccountRecord,
    newEmail?: string,
  ): Promise<URL> {
    const { id, stamp } = record;
    const url = new URL(page);
    const claim = { id, stamp, address: addressOf(record), newEmail };
    url.searchParams.set('token', await this.tokens[type].issueFor(id, claim));
    return url;
  }

  private async open(use: Use, token: unknown): Promise<Opened> {
    return (await this.find(use, token)) ?? Promise.reject(deadLink());
  }

  private async find(use: Use, token: unknown): Promise<Opened | undefined> {
    const types: Kind[] = use === 'disown' ? ['verify-email', 'reset-password'] : [use];
    const found = (await Promise.all(types.map((type) => this.tokens[type].find(token)))).find(
      Boolean,
    );
    const record = found && (await this.services.directory.byId(found.value.id));
    return record && isLive(use, found.value, record) ? { record, found } : undefined;
  }
}
