// Gives a feature its kit, and turns its parts into those that `authRoutes` mounts.
import type { Request, Response } from 'express';
import { audit } from '../../lib/audit';
import type { Clock } from '../../lib/clock';
import { digest } from '../../lib/digest';
import { failureLog } from '../../lib/logging';
import { checkOptions, isText, setupError } from '../../lib/options/check';
import { milliseconds } from '../../lib/options/duration';
import { markup, type Content } from '../../lib/pages/html';
import { randomToken } from '../../lib/random';
import type { RealmMark } from '../../lib/realm';
import { OneTimeTokens } from '../../lib/stores/one-time';
import type { Store } from '../../lib/stores/store';
import { AttemptCounter } from '../../lib/throttle/attempt-counter';
import { networkOf } from '../../lib/throttle/login-throttle';
import { isRecord } from '../../lib/values';
import type { LoginOptions } from '../compat/passport-methods';
import type { View } from '../pages/view';
import { OwnCookie } from '../request/own-cookie';
import { returnUrlIn, returnUrlOf } from '../request/site';
import { featureScriptUrl } from './assets';
import type { Feature, FeatureKit, FeatureProof, Route } from './contract';
import type { AuthFeature, AuthKit, CallerHandle, RouteSpec } from './feature';
import { checkParts, NAME, ownerOf } from './feature-checks';
import { answerDone, answerWith, confirmAt } from './form-answers';
import { signedInCaller } from './own-caller';
import { LOGIN_PROOF } from './proof';
import { viewOf } from './views';

/** Where the features of one `authRoutes` keep things. */
export interface Keeping {
  readonly store: Store;
  readonly clock: Clock;
  readonly realm: RealmMark | undefined;
}

const WINDOW = 15 * 60_000;
const MAX_NAME_LENGTH = 200;

/** Passkeys' cookies and collections have the names of format version 2. */
const isPasskeys = ({ name }: Feature): boolean => name === 'passkey';

const cookieOf = (feature: Feature): OwnCookie =>
  new OwnCookie(`gatehouse.${isPasskeys(feature) ? '' : 'feature.'}${feature.name}`);

export function setUpFeature(feature: Feature, kit: AuthKit, keeping: Keeping): AuthFeature {
  const parts = feature.setup(kitFor(feature, kit, keeping));
  checkParts(feature, parts, kit.texts);
  const { routes = [], pages = [], accountSections = [], loginSection, script } = parts;
  const cookie = cookieOf(feature);
  const withScript = ({ auth }: View, content: Content): Content =>
    content && [
      content,
      script &&
        markup`<script type="module" data-feature src="${featureScriptUrl(auth, feature.name)}"></script>`,
    ];
  return {
    ...parts,
    source: feature,
    routes: routes.map((route) => routeOf(feature, route)),
    pages: pages.map(({ path, draw, ...page }) => ({
      ...page,
      paths: [path],
      isOfFeature: true,
      draw: (view) => draw({ ...view, forUser: view.req.identity?.id }),
    })),
    loginSection: (view, returnUrl) => withScript(view, loginSection?.(view, returnUrl)),
    accountSections: accountSections.map((section) => ({
      ...section,
      draw: async (view, { identity, user }) =>
        withScript(view, await section.draw(view, { identity, user })),
    })),
    onSession(req) {
      if (req.res && cookie.read(req)) cookie.clear(req.res);
    },
  };
}

function routeOf(feature: Feature, route: Route): RouteSpec {
  const { method, needs, fields = [], form } = route;
  const handle = (...[req, res, caller]: Partial<Parameters<CallerHandle>>): unknown => {
    forbidBareLogin(feature, req as Request);
    const given = caller && { identity: caller.identity, user: caller.user };
    return (route.handle as (...args: unknown[]) => unknown)(req, res, given);
  };
  const isWrite = method !== 'get';
  const page = form?.page ?? (needs ? 'account' : 'login');
  return {
    isSecret: true,
    ...route,
    form: form || isWrite ? { keeps: [], ...form, page } : undefined,
    fields: isWrite ? [...new Set([...fields, 'returnUrl'])] : route.fields,
    errorTexts: feature.errorTexts,
    handle,
  };
}

/** `req.login`, which `passport.authenticate` calls unasked, would skip the second factor. */
function forbidBareLogin(feature: Feature, req: Request): void {
  const login = (req as Partial<Request>).login?.bind(req) as
    ((...args: unknown[]) => void) | undefined;
  if (!login) return;
  req.login = req.logIn = (...args: unknown[]) => {
    const { session, loginMethod } = (args[1] ?? {}) as LoginOptions;
    if (session !== false && loginMethod === undefined)
      throw setupError(
        ownerOf(feature),
        'req.login would skip the second factor. Call kit.completeLogin, and give passport.authenticate { session: false }.',
      );
    login(...args);
  };
}

function kitFor(feature: Feature, kit: AuthKit, { store, clock, realm }: Keeping): FeatureKit {
  const owner = ownerOf(feature);
  const accounts = kit.accounts?.forFeature(kit, feature.name);
  const log = failureLog(owner, kit.options.log);
  const cookie = cookieOf(feature);
  const readSecret = (req: Request): string | undefined =>
    /^[\w-]{43}$/.exec(cookie.read(req) ?? '')?.[0];
  // Two realms may share a store, and one's token must not log in to the other.
  const scope = isPasskeys(feature) ? '' : `${digest(realm?.realmName ?? realm?.realm ?? '')} `;

  function collectionOf(name: string): string {
    if (!NAME.test(name))
      throw setupError(owner, 'name its tokens and limits in small letters, digits and hyphens.');
    return isPasskeys(feature) ? `passkey-${name}` : `feature.${feature.name}.${name}`;
  }

  async function completeLogin(req: Request, res: Response, given: FeatureProof): Promise<void> {
    const kinds = { ...LOGIN_PROOF, unsafeSkipSecondFactor: 'boolean' } as const;
    checkOptions('completeLogin', given, kinds, ['user', 'method']);
    const { unsafeSkipSecondFactor: isMultiFactor, ...proof } = given;
    if (!isRecord(proof.user))
      throw setupError(owner, 'completeLogin needs the "user" whom the feature has accepted.');
    await kit.completeLogin(req, res, {
      ...proof,
      ...kit.accounts?.provedBy(proof.user),
      isMultiFactor,
      returnUrl: returnUrlIn(req, proof.returnUrl) ?? returnUrlOf(req),
    });
  }

  return {
    completeLogin,
    attempt(req, { name, method }, check) {
      const userId = isText(name) ? name.slice(0, MAX_NAME_LENGTH) : '';
      const about = { username: `${feature.name} ${userId}`, userId, ip: req.ip, method };
      return kit.servicesFor(req).throttle.attempt(about, async () => {
        const proved = await check();
        return proved ? proved : undefined;
      });
    },
    limit(name, most) {
      checkOptions(`${owner}, limit`, { most }, { most: 'count' }, ['most']);
      const counter = new AttemptCounter(store, clock, collectionOf(name), most, WINDOW);
      return (by) => counter.spend(digest(typeof by === 'string' ? by : networkOf(by.ip ?? '')));
    },
    oneTimeTokens<Value>(name: string, lifetime: Parameters<typeof milliseconds>[2]) {
      const span = milliseconds(owner, 'lifetime', lifetime);
      const tokens = new OneTimeTokens<Value>(store, clock, collectionOf(name), span);
      return {
        issue: (value: Value, token = randomToken()) =>
          tokens.issue(value, scope + token.trim()).then(() => token),
        find: (token: unknown) => tokens.find(typeof token === 'string' && scope + token.trim()),
      };
    },
    clientSecret: {
      read: readSecret,
      keep(res, lifetime) {
        // It names the client and not the attempt, so that two tabs do not spoil each other's.
        const secret = readSecret(res.req) ?? randomToken();
        cookie.set(res, secret, milliseconds(owner, 'lifetime', lifetime));
        return secret;
      },
    },
    answerDone(req, res, answer = {}) {
      const kinds = { status: 'count', to: 'string', done: 'string', values: 'parsed' } as const;
      checkOptions(`${owner}, answerDone`, answer, kinds);
      const to = returnUrlIn(req, answer.to);
      answerDone(req, res, answer.status, { ...answer, to, isNextAStep: true });
    },
    answerWith: (req, res, result) => answerWith(req, res, result),
    confirmAt: (res, url, done) => confirmAt(res, kit.wordsFor(res.req), url, done),
    signedIn: (req) => signedInCaller(req, kit).then(({ identity, user }) => ({ identity, user })),
    viewOf: (req) => viewOf(req, kit),
    audit: (req, event) => audit({ ...event, ip: req.ip }),
    later(work) {
      setImmediate(() => {
        new Promise((resolve) => resolve(work())).catch((error: unknown) => {
          if (!kit.accounts?.isReported(error)) log('Its work after an answer failed', error);
        });
      });
    },
    now: clock,
    accounts,
    needAccounts() {
      if (accounts) return accounts;
      throw setupError(
        owner,
        'it needs "accounts", from openAccounts. For your own users table, give that "users".',
      );
    },
  };
}
