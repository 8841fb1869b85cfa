import type { Request, Response } from 'express';
import {
  AuthenticationException,
  HttpError,
  ValidationException,
  type FieldError,
} from '../../../errors';
import {
  defineFeature,
  digest,
  fieldOf,
  isTicked,
  returnUrlOf,
  type Account,
  type Credentials,
  type Feature,
  type FeatureAccounts,
  type FeatureKit,
  type Route,
} from '../../../feature';
import { passkeySettings, type PasskeyOptions } from './options';
import { challengeIn, ownerIn, RelyingParty, type StoredPasskey } from './relying-party';
import { drawPasskeyLogin, drawPasskeys } from './sections';
import { TEXTS } from './texts';

interface Parts {
  readonly kit: FeatureKit;
  readonly accounts: FeatureAccounts;
  readonly stored: Credentials<StoredPasskey>;
  readonly party: RelyingParty;
  readonly challenges: Challenges;
}

/** A challenge works once, for one purpose, in the browser that asked for it. */
interface Challenges {
  issue(res: Response, purpose: string): Promise<string>;
  /** Spends the challenge that a credential answers, and gives it. */
  take(req: Request, credential: unknown, purpose: string): Promise<string | undefined>;
}

const LOGIN = 'login';
const LIFETIME = '10m';
/** Anyone can ask for a challenge, and each view of the login page does. */
const MAX_PER_ADDRESS = 1_000;
/** Base64url of at most the 1,023 bytes that WebAuthn allows. */
const ID = /^[\w-]{1,1364}$/;
const method = 'passkey';
const needs = 'recent-login';
const form = { page: 'account', section: 'passkeys', keeps: ['name'] };

export function passkeys(options: PasskeyOptions, siteName: string | undefined): Feature {
  const settings = passkeySettings(options, siteName);
  const { related: origins, rpId, script } = settings;
  const party = new RelyingParty(settings);
  return defineFeature({
    name: 'passkey',
    texts: TEXTS,
    setup(kit) {
      const accounts = kit.needAccounts();
      const stored = accounts.credentials<StoredPasskey>();
      const parts = { kit, accounts, stored, party, challenges: challengesOf(kit) };
      const relatedOrigins = {
        name: 'related-origins',
        path: '/.well-known/webauthn',
        draw: () => ({ json: { origins } }),
      };
      return {
        script,
        loginMethod: () => ({ passkeys: true }),
        loginSection: drawPasskeyLogin,
        autofill: 'webauthn',
        overlayButton: { label: 'passkey' },
        pages: origins.length > 0 ? [relatedOrigins] : [],
        accountSections: [
          {
            id: form.section,
            position: 50,
            title: 'passkeysTitle',
            async draw(view) {
              const account = await accounts.signedIn(view.req);
              return drawPasskeys(
                view,
                { rpID: rpId, hasUniqueIds: accounts.hasUniqueIds },
                account,
                stored.of(account),
              );
            },
          },
        ],
        routes: [...loginRoutes(parts), ...managementRoutes(parts)],
      };
    },
  });
}

function challengesOf({ oneTimeTokens, limit, clientSecret }: FeatureKit): Challenges {
  const issued = oneTimeTokens<string>('challenges', LIFETIME);
  const count = limit('challenges-asked', MAX_PER_ADDRESS);
  return {
    async issue(res, purpose) {
      await count(res.req);
      return issued.issue(digest(clientSecret.keep(res, LIFETIME), purpose));
    },
    async take(req, credential, purpose) {
      const challenge = challengeIn(credential);
      const found = await issued.find(challenge);
      const isOurs = found?.value === digest(clientSecret.read(req) ?? '', purpose);
      return isOurs && (await found.spend()) ? String(challenge).trim() : undefined;
    },
  };
}

const CAUSES = {
  LatePasskey: 'credential answers no open challenge of this browser',
  RemovedPasskey: 'credential has been removed from its account',
};

/** Its `errors` name the cause, where the browser can act on it. */
class NotAccepted extends AuthenticationException {
  override readonly errors: readonly FieldError[];

  constructor(cause?: keyof typeof CAUSES) {
    super('That passkey is not accepted', { errorCode: 'InvalidPasskey' });
    this.errors = cause
      ? [{ errorCode: cause, fieldName: 'credential', message: CAUSES[cause] }]
      : [];
  }
}

function loginRoutes({ kit, stored, party, challenges }: Parts): Route[] {
  async function prove(
    req: Request,
    credential: unknown,
    id: string,
  ): Promise<Account | undefined> {
    const challenge = await challenges.take(req, credential, LOGIN);
    if (!challenge) throw new NotAccepted('LatePasskey');
    const found = await stored.find(id, ownerIn(credential));
    if (found === 'removed') throw new NotAccepted('RemovedPasskey');
    if (!found) return undefined;
    const counter = await party.checkLogin(
      credential,
      challenge,
      found.account.id,
      found.credential,
    );
    if (counter === undefined) return undefined;
    // A copy may have shown this count meanwhile. A passkey that is synced between devices always counts 0.
    return stored.change(
      found.account,
      id,
      (last) =>
        (last.counter < counter || last.counter + counter === 0) && {
          ...last,
          counter,
          usedAt: kit.now(),
        },
    );
  }

  return [
    {
      method: 'post',
      path: '/passkey-login/options',
      summary: 'Starts a login with a passkey',
      gives: 'object',
      handle: async (_req: Request, res: Response) =>
        res.json(await party.requestOptions(await challenges.issue(res, LOGIN))),
    },
    {
      method: 'post',
      path: '/passkey-login',
      summary: 'Logs in with a passkey',
      gives: 'login',
      fields: ['credential', 'rememberMe'],
      async handle(req: Request, res: Response) {
        const credential = fieldOf(req.body, 'credential');
        const given = fieldOf(credential, 'id');
        const id = typeof given === 'string' && ID.test(given) ? given : '';
        const user = await kit.attempt(req, { name: id, method }, () => prove(req, credential, id));
        if (!user) throw new NotAccepted();
        const rememberMe = isTicked(fieldOf(req.body, 'rememberMe'));
        // The device has verified its user, so a passkey is two factors.
        await kit.completeLogin(req, res, {
          user,
          method,
          rememberMe,
          unsafeSkipSecondFactor: true,
        });
      },
    },
  ];
}

const described = ({ id, name, createdAt, usedAt }: StoredPasskey): object => ({
  id,
  name,
  createdAt: new Date(createdAt),
  lastUsedAt: usedAt === null ? null : new Date(usedAt),
});

function managementRoutes({ kit, accounts, stored, party, challenges }: Parts): Route[] {
  const purposeFor = ({ id }: Account): string => `add ${id}`;
  function newNameIn(req: Request): string {
    const typed = fieldOf(req.body, 'name');
    const isBlank = typeof typed === 'string' ? typed.trim() === '' : !typed;
    return accounts.checkedName(
      'name',
      isBlank ? kit.viewOf(req).say('passkeyDefaultName') : typed,
    );
  }

  async function add(req: Request, res: Response): Promise<void> {
    const account = await accounts.signedIn(req);
    const name = newNameIn(req);
    const credential = fieldOf(req.body, 'credential');
    const challenge = await challenges.take(req, credential, purposeFor(account));
    const checked = challenge && (await party.checkNew(credential, challenge));
    if (!checked || !ID.test(checked.id)) {
      const message = 'credential is not a valid answer to a challenge of this browser';
      throw new ValidationException([
        { errorCode: 'InvalidPasskey', fieldName: 'credential', message },
      ]);
    }
    const passkey = { ...checked, name, createdAt: kit.now(), usedAt: null };
    await stored.add(req, account, passkey);
    accounts.notify(req, account, { type: 'passkey-added' }, 'mailPasskeyAdded');
    const page = returnUrlOf(req);
    if (page) kit.confirmAt(res, `${page}#${form.section}`, 'passkeyAdded');
    res.status(201).json(described(passkey));
  }

  return [
    {
      method: 'post',
      path: '/passkeys/options',
      summary: 'Starts adding a passkey',
      gives: 'object',
      needs,
      async handle(req, res) {
        const account = await accounts.signedIn(req);
        // Before the device makes a passkey that would then be refused.
        newNameIn(req);
        const challenge = await challenges.issue(res, purposeFor(account));
        res.json(await party.creationOptions(account, stored.of(account), challenge));
      },
    },
    {
      method: 'post',
      path: '/passkeys',
      summary: 'Adds a passkey',
      status: 201,
      gives: 'object',
      needs,
      fields: ['credential', 'name'],
      handle: add,
    },
    {
      method: 'get',
      path: '/passkeys',
      summary: "Lists the account's passkeys",
      gives: 'list',
      needs: 'login',
      handle: async (req, res) => res.json(stored.of(await accounts.signedIn(req)).map(described)),
    },
    {
      method: 'patch',
      path: '/passkeys/:id',
      summary: 'Renames a passkey',
      needs: 'login',
      fields: ['name'],
      form: { ...form, done: 'passkeyRenamed' },
      async handle(req, res) {
        const account = await accounts.signedIn(req);
        const name = accounts.checkedName('name', fieldOf(req.body, 'name'));
        if (!(await stored.change(account, String(req.params.id), (each) => ({ ...each, name }))))
          throw HttpError.notFound('No such passkey');
        kit.answerDone(req, res);
      },
    },
    {
      method: 'delete',
      path: '/passkeys/:id',
      summary: 'Removes a passkey',
      needs,
      form: { ...form, done: 'passkeyRemoved' },
      async handle(req, res) {
        await stored.remove(req, await accounts.signedIn(req), String(req.params.id));
        kit.answerDone(req, res);
      },
    },
  ];
}
