import type { Request, Response } from 'express';
import { isPasskey } from '../../../../lib/accounts/credentials';
import {
  describePasskey,
  isPasskeyId,
  passkeyIn,
  withPasskey,
  withPasskeyChanged,
  withPasskeyUsed,
} from '../../../../lib/accounts/passkeys';
import { accountOf, type AccountRecord } from '../../../../lib/accounts/record';
import { nameErrors, refuseIfAny, trimmed } from '../../../../lib/accounts/rules';
import type { AccountServices } from '../../../../lib/accounts/services';
import { audit } from '../../../../lib/audit';
import { AuthenticationException, ValidationException } from '../../../../lib/errors/exceptions';
import { fieldOf } from '../../../../lib/http/fields';
import { isTicked } from '../../../../lib/password/login-fields';
import { returnUrlOf } from '../../../request/site';
import {
  accountRoute,
  accountSection,
  removeWayIn,
  provedUser,
  type AccountFeature,
} from '../../account-route';
import { needSessionOrTokens } from '../../complete-login';
import type { AuthKit, RouteSpec } from '../../feature';
import { answerDone, confirmAt } from '../../form-answers';
import type { ProvedUser } from '../../proof';
import { viewOf } from '../../views';
import { Challenges } from './challenges';
import { ownerIn, relyingPartyOf, type RelyingParty } from './relying-party';
import { drawPasskeyLogin, drawPasskeys } from './sections';

interface Parts {
  readonly kit: AuthKit;
  readonly services: AccountServices;
  readonly party: RelyingParty;
  readonly challenges: Challenges;
}

const LOGIN = 'login';
const method = 'passkey';
const needs = 'recent-login';
const form = { page: 'account', section: 'passkeys' } as const;

export const passkeys: AccountFeature = (kit, services) => {
  const party = relyingPartyOf(services.options);
  if (!party) return undefined;
  const parts = { kit, services, party, challenges: new Challenges(services) };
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
        draw: (view, record) => drawPasskeys(view, record.passkeys.map(describePasskey)),
      }),
    ],
    routes: [...loginRoutes(parts), ...managementRoutes(parts)],
  };
};
passkeys.checkOptions = relyingPartyOf;

function loginRoutes({ kit, services, party, challenges }: Parts): RouteSpec[] {
  async function prove(
    req: Request,
    credential: unknown,
    id: string,
  ): Promise<ProvedUser | undefined> {
    const challenge = await challenges.take(req, credential, LOGIN);
    const key = { passkeyId: id, ownerId: ownerIn(credential) };
    const record = challenge && (await services.directory.repository.find(key));
    if (!record) return undefined;
    const counter = await party.checkLogin(credential, challenge, record.id, passkeyIn(record, id));
    if (counter === undefined) return undefined;
    // If a reset runs now, either it removes this passkey first, or the login has the stamp from before it.
    const used = await services.directory.change(record.id, (each) =>
      withPasskeyUsed(each, id, counter, services.clock()),
    );
    return provedUser(used?.after);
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

function managementRoutes({ kit, services, party, challenges }: Parts): RouteSpec[] {
  const purposeFor = ({ id, stamp }: AccountRecord): string => `add ${id} ${stamp}`;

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
    const passkey = { ...checked, name, createdAt: services.clock(), usedAt: null };
    await services.change(record, (each) => withPasskey(each, passkey));
    audit({
      type: 'credential-changed',
      userId: record.id,
      change: 'passkey-added',
      ip: req.ip,
    });
    services.notify(accountOf(record), { type: 'passkey-added' }, view);
    const page = returnUrlOf(req);
    if (page) confirmAt(res, view, page, 'passkeyAdded');
    res.status(201).json(describePasskey(passkey));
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
        res.json(await party.creationOptions(accountOf(record), record.passkeys, challenge));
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
      handle: (_req, res, record) => res.json(record.passkeys.map(describePasskey)),
    }),
    accountRoute(services, {
      method: 'patch',
      path: '/passkeys/:id',
      summary: 'Renames a passkey',
      needs: 'login',
      fields: ['name'],
      form: { ...form, done: 'passkeyRenamed' },
      async handle(req, res, record) {
        const name = nameIn(req);
        await services.change(record, (each) =>
          withPasskeyChanged(each, String(req.params.id), { name }),
        );
        answerDone(req, res);
      },
    }),
    accountRoute(services, {
      method: 'delete',
      path: '/passkeys/:id',
      summary: 'Removes a passkey',
      needs,
      form: { ...form, done: 'passkeyRemoved' },
      async handle(req, res, record) {
        const isGoing = isPasskey(String(req.params.id));
        await removeWayIn(kit, services, record, { kind: 'passkeys', isGoing, ip: req.ip });
        answerDone(req, res);
      },
    }),
  ];
}
