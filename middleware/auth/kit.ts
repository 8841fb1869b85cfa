import type { Request } from 'express';
import { listOf, setupError } from '../../lib/options/check';
import { cookiePackage } from '../../lib/packages';
import { byAddress, wordsOf } from '../../lib/pages/texts';
import { isSameRealm } from '../../lib/realm';
import type { Services } from '../../lib/services';
import { issuerOf } from '../../lib/tokens/issuer';
import { isList } from '../../lib/values';
import { discoverPages } from '../compat/discovery';
import type { PageSettings } from '../pages/options';
import { crossOriginRefusal } from '../request/csrf';
import { exposeHeaders } from '../request/expose-headers';
import { realmOf } from '../request/realm';
import { routeOrigins } from '../request/site';
import { tokenScheme } from '../schemes/token-scheme';
import { refuseCallbackStyle } from '../schemes/verify';
import { wiringOf } from '../schemes/wiring';
import { sessionOf } from '../session/backend/contract';
import { appLinksOf } from './app-links';
import { completeLogin } from './complete-login';
import type { Feature } from './contract';
import {
  ACCOUNTS_PLUGIN,
  type AccountsPlugin,
  type AuthFeature,
  type AuthKit,
  type FeatureFactory,
} from './feature';
import { checkClaims, checkedFeature } from './feature-checks';
import { setUpFeature } from './feature-kit';
import type { AuthRoutesOptions } from './options';
import { checkHttps } from './require-https';
import { authServices, checkAccountsReach } from './services';

const OWNER = 'authRoutes';

export function authKit(
  options: AuthRoutesOptions<object>,
  factories: readonly FeatureFactory[],
): AuthKit {
  const accounts = accountsPluginOf(options);
  refuseCallbackStyle(OWNER, options.verify);
  const tokens = options.tokens && issuerOf(OWNER, options.tokens);
  const servicesIn = authServices(OWNER, options, { accounts, tokens });
  const inProduction = process.env.NODE_ENV === 'production';
  const { given: realm, realmFor, csrfFor } = wiringOf(OWNER, options, { issuer: tokens });
  cookiePackage();
  realm?.readiness.addStore(servicesIn(realm).store, "auth routes'");
  if (accounts) realm?.readiness.add(accounts, ...accounts.probe);
  if (realm && accounts) checkAccountsReach(OWNER, accounts, realm.services, tokens);

  const added = [...(accounts?.builtIn ?? []), ...givenFeatures(options, realm ?? accounts)];
  const texts = Object.fromEntries(added.flatMap((each) => Object.entries(each.texts ?? {})));
  const features: AuthFeature[] = [];
  const kit: AuthKit = {
    options,
    features,
    texts,
    accounts,
    tokens,
    tokenScheme: tokens && tokenScheme(OWNER, { tokens }),
    pagesFor: (req) => kit.pages ?? (discoverPages(req) as PageSettings | undefined),
    wordsFor(req) {
      const { own, lang, siteName } = kit.pagesFor(req)?.wordsFor(req) ?? wordsOf();
      const words = wordsOf(own, lang, siteName, texts);
      return accounts?.offers.usernames === false ? byAddress(words, texts) : words;
    },
    givenServices: realm && servicesIn(realm),
    servicesFor(req) {
      const services = servicesIn(realmFor(req));
      if (accounts) checkAccountsReach(OWNER, accounts, sessionServicesOf(req), tokens);
      return services;
    },
    checkRealm(req) {
      const current = realmOf(req)?.services.realm;
      if (!realm || (current && isSameRealm(current.mark, realm.services.realm.mark))) return;
      throw setupError(
        OWNER,
        'this request is not in the realm of that gatehouse() or sessionAuth(). Put the route after it, under its mount path.',
      );
    },
    checkOrigin(req) {
      // Also without a cookie: a forged login would sign the victim in to the attacker's account.
      if (csrfFor(req)(req)) throw crossOriginRefusal(req);
    },
    admitOrigins(req, res) {
      routeOrigins.set(req, csrfFor(req).origins);
      exposeHeaders(req, res, csrfFor(req));
    },
    appLinks: appLinksOf(OWNER, options, tokens),
    checkHttps: (req) => checkHttps(req, kit.servicesFor(req).requireHttps, inProduction),
    completeLogin: (req, res, proof, answer) => completeLogin(req, res, kit, proof, answer),
  };
  features.push(
    ...[...factories, ...(accounts?.features ?? [])].flatMap((make) => make(kit) ?? []),
  );
  if (added.length > 0) {
    const { store, clock } = accounts ?? servicesIn(realm);
    const keeping = { store, clock, realm: realm?.services.realm.mark };
    features.push(...added.map((feature) => setUpFeature(feature, kit, keeping)));
    checkClaims(features);
  }
  if (realm && !options.serviceStack) realm.kit ??= kit;
  return kit;
}

/** @param storeOwner What says at setup where the features' tokens and counters are kept. */
function givenFeatures(
  { features = [], serviceStack, store }: AuthRoutesOptions<object>,
  storeOwner: object | undefined,
): Feature[] {
  if (!isList(features))
    throw setupError(OWNER, '"features" must be a list, such as [emailLogin()].');
  if (features.length > 0 && serviceStack)
    throw setupError(OWNER, '"serviceStack" serves no "features". Give them to gatehouse().');
  if (features.length > 0 && !storeOwner && !store)
    throw setupError(OWNER, '"features" need "auth", or without sessions a "store".');
  if (features.map(checkedFeature).some(({ name }) => name === 'passkey'))
    throw setupError(OWNER, 'the name "passkey" is taken by express-gatehouse. Choose another.');
  return [...features];
}

function accountsPluginOf({
  accounts,
  verify,
  providers,
}: AuthRoutesOptions<object>): AccountsPlugin | undefined {
  if (!accounts) return undefined;
  const plugin = (accounts as { [ACCOUNTS_PLUGIN]?: AccountsPlugin })[ACCOUNTS_PLUGIN];
  if (!plugin) throw setupError(OWNER, '"accounts" must be the result of await openAccounts(...).');
  if (verify) throw setupError(OWNER, 'give "verify" or "accounts", not both.');
  if (!plugin.offers.providers && listOf(providers).length > 0)
    throw setupError(
      OWNER,
      `"providers" need the function "findByLink" in "users", and 'links' in its "columns".`,
    );
  return plugin;
}

/** Nothing for a request without sessions. A session that express-session saves has no store of ours. */
function sessionServicesOf(req: Request): Services | undefined {
  const backend = sessionOf(req);
  if (backend?.repository) return backend.settings.services;
  return 'session' in req ? {} : undefined;
}
