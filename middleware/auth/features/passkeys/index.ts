import type { Request, Response } from 'express';
import type { AccountRecord } from '../../../../lib/accounts/records';
import { trimmed } from '../../../../lib/accounts/registration';
import { nameErrors, refuseIfAny } from '../../../../lib/accounts/rules';
import type { AccountServices } from '../../../../lib/accounts/services';
import { isPasskeyId, StoredPasskeys } from '../../../../lib/accounts/stored-passkeys';
import { removeWayIn } from '../../../../lib/accounts/ways-in';
import { audit } from '../../../../lib/audit';
import { AuthenticationException, ValidationException } from '../../../../lib/errors/exceptions';
import { fieldOf } from '../../../../lib/http/fields';
import { isTicked } from '../../../../lib/password/login-fields';
import { returnUrlOf } from '../../../request/site';
import {
  accountRoute,
  accountSection,
  providerNamesOf,
  type AccountFeature,
} from '../../account-route';
import { needSessionOrTokens } from '../../complete-login';
import type { AuthKit, RouteSpec } from '../../feature';
import { answerDone, confirmAt } from '../../form-answers';
import type { ProvedUser } from '../../proof';
import { viewOf } from '../../views';
import { Challenges } from './challenges';
import { relyingPartyOf, type RelyingParty } from './relying-party';
import { drawPasskeyLogin, drawPasskeys } from './sections';

interface Parts {
  readonly kit: AuthKit;
  readonly services: AccountServices;
  readonly party: RelyingParty;
  readonly challenges: Challenges;
  readonly stored: StoredPasskeys;
}

const LOGIN = 'login';
const method = 'passkey';
const needs = 'recent-login';
const form = { page: 'account', section: 'passkeys' } as const;

export const passkeys: AccountFeature = (kit, services) => {
  const party = relyingPartyOf(services.options);
  if (!party) return undefined;
  const stored = new StoredPasskeys(services);
  const parts = { kit, services, party, stored, challenges: new Challenges(services) };
  return {
    loginMethod: () => ({ passkeys: true }),
    loginSection: drawPasskeyLogin,
    autofill: 'webauthn',
    onSession: (req) => parts.challenges.forgetBrowser(req),
    accountSections: [
      accountSection(services, {
        id: form.section,
        position: 50,
        title: 'passkeysTitle',
        draw: async (view, { account }) => drawPasskeys(view, await stored.list(account.id)),
      }),
    ],
    routes: [...loginRoutes(parts), ...managementRoutes(parts)],
  };
};
passkeys.checkOptions = relyingPartyOf;

function loginRoutes({ kit, party, challenges, stored }: Parts): RouteSpec[] {
  async function prove(
    req: Request,
    credential: unknown,
    id: string,
  ): Promise<ProvedUser | undefined> {
    const challenge = await challenges.take(req, credential, LOGIN);
    const row = challenge && (await stored.find(id));
    if (!row) return undefined;
    // Before the passkey is marked: a reset that removes it is then seen by one or the other.
    const proved = await kit.accounts?.byId(row.account_id);
    const counter = await party.checkLogin(credential, challenge, row);
    return proved && counter !== undefined && (await stored.markUsed(row, counter))
      ? proved
      : undefined;
  }

  return [
    {
      method: 'post',
      path: '/passkey-login/options',
      summary: 'Starts a login with a passkey',
      gives: 'object',
      isSecret: true,
      handle: async (req, res) =>
        res.json(await party.requestOptions(await challenges.issue(req, res, LOGIN))),
    },
    {
      method: 'post',
      path: '/passkey-login',
      summary: 'Logs in with a passkey',
      gives: 'login',
      fields: ['credential', 'rememberMe', 'returnUrl'],
      isSecret: true,
      async handle(req, res) {
        needSessionOrTokens(req, kit);
        const credential = fieldOf(req.body, 'credential');
        const given = fieldOf(credential, 'id');
        const id = isPasskeyId(given) ? given : '';
        const rememberMe = isTicked(fieldOf(req.body, 'rememberMe'));
        const proved = await kit
          .servicesFor(req)
          .throttle.attempt({ username: `passkey ${id.slice(0, 200)}`, ip: req.ip, method }, () =>
            prove(req, credential, id),
          );
        if (!proved)
          throw new AuthenticationException('That passkey is not accepted', {
            errorCode: 'InvalidPasskey',
          });
        await kit.completeLogin(req, res, {
          ...proved,
          method,
          rememberMe,
          isMultiFactor: true,
          returnUrl: returnUrlOf(req),
        });
      },
    },
  ];
}

function nameIn(req: Request, fallback?: string): string {
  const name = trimmed(fieldOf(req.body, 'name')) || fallback;
  refuseIfAny(nameErrors('name', name));
  return name as string;
}

function managementRoutes({ kit, services, party, challenges, stored }: Parts): RouteSpec[] {
  const purposeFor = ({ row }: AccountRecord): string => `add ${row.id} ${row.stamp}`;

  async function add(req: Request, res: Response, record: AccountRecord): Promise<void> {
    const view = viewOf(req, kit);
    const name = nameIn(req, view.say('passkeyDefaultName'));
    const credential = fieldOf(req.body, 'credential');
    const challenge = await challenges.take(req, credential, purposeFor(record));
    const checked = challenge && (await party.checkNew(credential, challenge));
    if (!checked || !isPasskeyId(checked.id)) {
      const message = 'credential is not a valid answer to a challenge of this browser';
      throw new ValidationException([
        { errorCode: 'InvalidPasskey', fieldName: 'credential', message },
      ]);
    }
    const passkey = await stored.add(record, { ...checked, name });
    audit({
      type: 'credential-changed',
      userId: record.row.id,
      change: 'passkey-added',
      ip: req.ip,
    });
    services.notify(record.account, { type: 'passkey-added' }, view);
    const page = returnUrlOf(req);
    if (page) confirmAt(res, view, page, 'passkeyAdded');
    res.status(201).json(passkey);
  }

  return [
    accountRoute(services, {
      method: 'post',
      path: '/passkeys/options',
      summary: 'Starts adding a passkey',
      gives: 'object',
      needs,
      async handle(req, res, record) {
        // Before the device makes a passkey that would then be refused.
        nameIn(req, method);
        const challenge = await challenges.issue(req, res, purposeFor(record));
        res.json(
          await party.creationOptions(
            record.account,
            await stored.rowsOf(record.row.id),
            challenge,
          ),
        );
      },
    }),
    accountRoute(services, {
      method: 'post',
      path: '/passkeys',
      summary: 'Adds a passkey',
      status: 201,
      gives: 'object',
      needs,
      fields: ['credential', 'name'],
      handle: add,
    }),
    accountRoute(services, {
      method: 'get',
      path: '/passkeys',
      summary: "Lists the account's passkeys",
      gives: 'list',
      needs: 'login',
      handle: async (_req, res, { row }) => void res.json(await stored.list(row.id)),
    }),
    accountRoute(services, {
      method: 'patch',
      path: '/passkeys/:id',
      summary: 'Renames a passkey',
      needs: 'login',
      fields: ['name'],
      form: { ...form, done: 'passkeyRenamed' },
      async handle(req, res, { row }) {
        await stored.rename(row.id, String(req.params.id), nameIn(req));
        answerDone(req, res);
      },
    }),
    accountRoute(services, {
      method: 'delete',
      path: '/passkeys/:id',
      summary: 'Removes a passkey',
      needs,
      form: { ...form, done: 'passkeyRemoved' },
      async handle(req, res, { row }) {
        await removeWayIn(
          services,
          row.id,
          { passkeyId: String(req.params.id) },
          providerNamesOf(kit),
        );
        audit({
          type: 'credential-changed',
          userId: row.id,
          change: 'passkey-removed',
          ip: req.ip,
        });
        answerDone(req, res);
      },
    }),
  ];
}
