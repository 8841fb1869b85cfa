// The accounts as a feature sees them.
import type { Request } from 'express';
import type { Accounts } from '../../lib/accounts/accounts';
import { attached, isCredential } from '../../lib/accounts/credentials';
import { ifStampIs } from '../../lib/accounts/directory';
import { PASSKEY } from '../../lib/accounts/extras';
import {
  lossesOf,
  opensByMail,
  proveMailbox,
  registerMailbox,
  versionOf,
} from '../../lib/accounts/mailbox';
import type { Account } from '../../lib/accounts/options';
import { accountOf, type AccountRecord, type StoredCredential } from '../../lib/accounts/record';
import { emailErrors, nameErrors, refuseIfAny, trimmed } from '../../lib/accounts/rules';
import type { AccountServices } from '../../lib/accounts/services';
import { audit } from '../../lib/audit';
import { randomToken } from '../../lib/random';
import { digest } from '../../lib/digest';
import { emailKeyOf, isOneMailbox } from '../../lib/email-address';
import { HttpError } from '../../lib/errors/http-error';
import { isText, setupError } from '../../lib/options/check';
import { mailOf } from '../../lib/pages/mail';
import { wasDeleted } from '../../lib/stores/deleted-accounts';
import { MAILBOX, recordOf, removeWayIn, waysInOf } from '../auth/account-route';
import type { AccountData, Credentials, FeatureAccounts, Mailbox } from '../auth/contract-accounts';
import type { AuthKit } from '../auth/feature';
import { ownerOf } from '../auth/feature-checks';
import { signedInCaller } from '../auth/own-caller';
import { refuseAnonymous } from '../guards/guard';
import { administrationOf } from './feature-administration';

const MAX_BYTES = 4_096;
const MAX_CREDENTIALS = 50;
const MAX_MAILS = 5;

/** What each account was made from. A feature never sees a hash, or another feature's data. */
export const records = new WeakMap<object, AccountRecord>();

function shown(record: AccountRecord): Account {
  const account = accountOf(record);
  records.set(account, record);
  return account;
}

const shownIfAny = (record: AccountRecord | undefined): Account | undefined =>
  record && shown(record);

interface Parts {
  readonly kit: AuthKit;
  readonly services: AccountServices;
  readonly name: string;
}

function behind(parts: Parts, account: Account): AccountRecord {
  const record = records.get(account);
  if (record) return record;
  throw setupError(
    ownerOf(parts),
    'this needs the whole record of an account, which only signedIn(req) and find(id) of kit.needAccounts() read. Pass await find(account.id).',
  );
}

/** As it will be read back. */
function storable<Value>(value: Value): Value {
  const text = JSON.stringify(value);
  if (Buffer.byteLength(text) <= MAX_BYTES) return JSON.parse(text) as Value;
  throw new HttpError(409, `An account holds at most ${MAX_BYTES} bytes of that`, {
    errorCode: 'AccountFull',
  });
}

export function featureAccounts(parts: Parts, accounts: Accounts<object>): FeatureAccounts {
  const { kit, services, name } = parts;
  const { options, offers, directory } = services;
  return {
    siteUrl: options.siteUrl,
    hasPasswords: offers.passwords,
    hasUniqueIds: !options.users,
    allowsRegistration: offers.registration,
    async signedIn(req) {
      const record = await recordOf(services, await signedInCaller(req, kit));
      if (record) return shown(record);
      throw refuseAnonymous(req, req.res as NonNullable<Request['res']>);
    },
    find: async (id) => shownIfAny(await directory.withKey(await services.active(id))),
    versionOf(account) {
      if (!account) return randomToken();
      const { stamp, credentials } = behind(parts, account);
      const own = credentials.filter(({ kind }) => kind === name);
      return digest(
        account.id,
        stamp,
        ...own.map(({ id, fields }) => JSON.stringify([id, fields])),
      );
    },
    administration: ({ impersonateFor } = {}) => administrationOf(parts, accounts, impersonateFor),
    data: () => dataOf(parts),
    credentials: () => credentialsOf(parts),
    mailboxes() {
      waysInOf(kit).add(MAILBOX);
      return (email) => mailboxAt(parts, email);
    },
    send(req, to, write) {
      if (!options.send) throw setupError(ownerOf(parts), 'give openAccounts "send".');
      const words = services.signed(kit.wordsFor(req));
      return services.withAllowance(
        `feature.${name}.mails-sent`,
        MAX_MAILS,
        digest(emailKeyOf(to)),
        async () => {
          const { facts, subject, parts: all } = await write();
          const mail = mailOf(
            words,
            subject,
            all.flatMap((part) => (part ? [part] : [])),
          );
          await services.deliver({ ...facts, to, ...mail });
        },
      );
    },
    notify(req, account, facts, text, values) {
      const words = kit.wordsFor(req);
      services.notify(account, facts, words, words.say(text, values));
    },
    checkedEmail(typed) {
      const email = trimmed(typed);
      refuseIfAny(emailErrors(email, false));
      return email as string;
    },
    checkedName(fieldName, typed) {
      refuseIfAny(nameErrors(fieldName, trimmed(typed)));
      return trimmed(typed) as string;
    },
  };
}

function dataOf<Data>(parts: Parts): AccountData<Data> {
  const { services, name } = parts;
  // A copy, because a commit compares the record with what is stored.
  const dataIn = ({ data }: AccountRecord): Data | undefined =>
    Object.hasOwn(data, name) ? storable(data[name] as Data) : undefined;
  return {
    of: (account) => dataIn(behind(parts, account)),
    async change(account, rule) {
      const { after } = await services.change(behind(parts, account), (record) => {
        const next = rule(dataIn(record));
        if (next instanceof Promise)
          throw setupError(ownerOf(parts), 'the rule of a change must return its result at once.');
        const others = Object.entries(record.data).filter(([owner]) => owner !== name);
        const own = next === undefined ? [] : [[name, storable(next)] as const];
        return { ...record, data: Object.fromEntries([...others, ...own]) };
      });
      return shown(after);
    },
  };
}

function credentialsOf<Credential extends { readonly id: string }>(
  parts: Parts,
): Credentials<Credential> {
  const { kit, services, name: kind } = parts;
  const { directory, store, options } = services;
  waysInOf(kit).add(kind);
  const opened = ({ id, fields }: StoredCredential): Credential =>
    storable({ id, ...fields }) as Credential;
  function stored(credential: Credential): StoredCredential {
    if (!isText(credential.id)) throw setupError(ownerOf(parts), 'a credential needs an "id".');
    const { id, ...fields } = storable(credential);
    return { kind, id, fields };
  }
  const ownIn = (record: AccountRecord): StoredCredential[] =>
    record.credentials.filter((each) => each.kind === kind);

  return {
    of: (account) => ownIn(behind(parts, account)).map(opened),
    async find(id, ownerId) {
      const record = await (ownerId === '' && kind === PASSKEY
        ? directory.repository.find({ passkeyId: id })
        : directory.byId(ownerId));
      const found = record?.credentials.find(isCredential(kind, id));
      if (record && found)
        return record.disabled ? undefined : { account: shown(record), credential: opened(found) };
      // Another table on this domain may have a user with the same id.
      const isOurs = !options.users && (record ?? (await wasDeleted(store, ownerId)));
      return isOurs ? 'removed' : undefined;
    },
    async add(req, account, credential) {
      const { after } = await services.change(behind(parts, account), (record) => {
        if (record.credentials.some(isCredential(kind, credential.id)))
          throw HttpError.conflict('That is in use');
        if (ownIn(record).length >= MAX_CREDENTIALS)
          throw HttpError.conflict(`An account can have ${MAX_CREDENTIALS} ${kind}s`);
        const added = attached(record, stored(credential));
        return { ...record, credentials: [...record.credentials, added] };
      });
      const change = `${kind}-added` as never;
      audit({ type: 'credential-changed', userId: after.id, change, ip: req.ip });
      return shown(after);
    },
    async change(account, id, rule) {
      const from = behind(parts, account);
      const changed = await directory.change(
        from.id,
        ifStampIs(from, (record) => {
          const present = record.credentials.find(isCredential(kind, id));
          const next = present && rule(opened(present));
          if (!next) return undefined;
          const credentials = record.credentials.map((each) =>
            each === present ? { ...each, ...stored({ ...next, id }) } : each,
          );
          return { ...record, credentials };
        }),
      );
      return shownIfAny(changed?.after);
    },
    remove: (req, account, id) =>
      removeWayIn(req, kit, services, behind(parts, account), isCredential(kind, id)),
  };
}

async function mailboxAt({ kit, services }: Parts, email: string): Promise<Mailbox | undefined> {
  const { directory, offers } = services;
  const record = await directory.confirmed(await directory.byEmail(email));
  if (record ? !opensByMail(record) : !offers.registration || !isOneMailbox(email))
    return undefined;
  const to = record?.email ?? email;
  return {
    to,
    account: shownIfAny(record),
    version: versionOf(to, record),
    ...(record
      ? await lossesOf(services, record)
      : { losesPassword: false, endsLogins: false, removes: undefined }),
    prove: async (req) =>
      shownIfAny(
        await (record
          ? proveMailbox(services, record, req.ip, kit.wordsFor(req))
          : registerMailbox(services, to)),
      ),
  };
}
