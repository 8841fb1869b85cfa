import type { Request } from 'express';
import { setupError } from '../../lib/options/check';
import { cookiePackage } from '../../lib/packages';
import { wordsOf } from '../../lib/pages/texts';
import type { Services } from '../../lib/services';
import { issuerOf } from '../../lib/tokens/issuer';
import type { PageSettings } from '../pages/options';
import { crossOriginRefusal } from '../request/csrf';
import { exposeHeaders } from '../request/expose-headers';
import { csrfFor, realmAround } from '../request/implicit-wiring';
import type { RealmSettings } from '../request/realm-settings';
import { hasSeveralLogins, partsOfApp, restAfter } from '../request/router-stack';
import { tokenScheme } from '../schemes/token-scheme';
import { refuseCallbackStyle } from '../schemes/verify';
import { sessionOf } from '../session/context';
import { completeLogin } from './complete-login';
import {
  ACCOUNTS_PLUGIN,
  type AccountsPlugin,
  type AuthFeature,
  type AuthKit,
  type FeatureFactory,
} from './feature';
import type { AuthRoutesOptions } from './options';
import { checkHttps } from './require-https';
import { authServices, checkAccountsReach } from './services';

const OWNER = 'authRoutes';

/** `gatehouse()` gives the realm and the pages. Routes that are mounted by hand look for theirs. */
export function authKit(
  options: AuthRoutesOptions<object>,
  factories: readonly FeatureFactory[],
  realm: RealmSettings | undefined,
  pages?: PageSettings,
): AuthKit {
  const accounts = accountsPluginOf(options);
  refuseCallbackStyle(OWNER, options.verify);
  const tokens = options.tokens && issuerOf(OWNER, options.tokens);
  const servicesIn = authServices(OWNER, options, { accounts, tokens });
  const inProduction = process.env.NODE_ENV === 'production';
  const isForged = csrfFor(OWNER, options.trustedOrigins);
  cookiePackage();
  if (realm) servicesIn(realm);
  if (realm && accounts) checkAccountsReach(OWNER, accounts, realm.services, tokens);

  const features: AuthFeature[] = [];
  const kit: AuthKit = {
    options,
    features,
    accounts,
    tokens,
    tokenScheme: tokens && tokenScheme(OWNER, { tokens }),
    pagesFor: (req) => pages ?? mountedPages(req),
    wordsFor: (req) => kit.pagesFor(req)?.wordsFor(req) ?? wordsOf(),
    servicesFor(req) {
      const services = servicesIn(realm ?? realmAround(req));
      if (accounts) checkAccountsReach(OWNER, accounts, sessionServicesOf(req), tokens);
      return services;
    },
    checkOrigin(req) {
      // Also without a cookie: a forged login would sign the victim in to the attacker's account.
      if (isForged(req)) throw crossOriginRefusal(req);
    },
    exposeHeaders: (req, res) => exposeHeaders(req, res, isForged),
    checkHttps: (req) => checkHttps(req, kit.servicesFor(req).requireHttps, inProduction),
    completeLogin: (req, res, proof, answer) => completeLogin(req, res, kit, proof, answer),
  };
  features.push(
    ...[...factories, ...(accounts?.features ?? [])].flatMap((make) => make(kit) ?? []),
  );
  return kit;
}

/** The `authPages` whose `authPath` this request has come through, or else the app's only one. */
function mountedPages({ app, baseUrl }: Request): PageSettings | undefined {
  const all = partsOfApp(app).filter(({ part }) => part.pages);
  const found = all.find(({ part, way }) => {
    const path = `${baseUrl.slice(app.path().length)}/-`;
    return restAfter(way, path)?.toLowerCase() === `${part.pages?.authPath.toLowerCase() ?? ''}/-`;
  });
  return (found ?? (all.length === 1 && !hasSeveralLogins(app) ? all[0] : undefined))?.part
    .pages as PageSettings | undefined;
}

function accountsPluginOf({
  accounts,
  verify,
}: AuthRoutesOptions<object>): AccountsPlugin | undefined {
  if (!accounts) return undefined;
  const plugin = (accounts as { [ACCOUNTS_PLUGIN]?: AccountsPlugin })[ACCOUNTS_PLUGIN];
  if (!plugin) throw setupError(OWNER, '"accounts" must be the result of await openAccounts(...).');
  if (verify) throw setupError(OWNER, 'give "verify" or "accounts", not both.');
  return plugin;
}

/** Nothing for a request without sessions. A session that express-session saves has no store of ours. */
function sessionServicesOf(req: Request): Services | undefined {
  const context = sessionOf(req);
  if (context?.tracked) return context.settings.services;
  return 'session' in req ? {} : undefined;
}
