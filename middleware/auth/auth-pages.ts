import { unescape } from 'node:querystring';
import type { Request, Response } from 'express';
import { pathOf } from '../../lib/http/local-url';
import { checkOptions, setupError } from '../../lib/options/check';
import { comparablePath, sitePath } from '../../lib/options/paths';
import { discoverRoutes, expectUnwiredPages } from '../compat/discovery';
import { hasOwnPage } from '../compat/routers';
import { readFlashOnce } from '../request/flash';
import { pageSettings, PAGES_OPTIONS, type PagesOptions } from '../pages/options';
import { sendPage } from '../pages/send-page';
import type { PageSpec, Params } from '../pages/view';
import { described, givenRealm } from '../request/descriptions';
import { namedMiddleware, type Middleware } from '../request/middleware';
import { queryValue } from '../request/site';
import { DEFAULT_TEXTS } from './default-texts';
import type { AuthKit } from './feature';
import type { AuthRoutesOptions } from './options';
import { loginPathOf, pagesOf, viewOf } from './views';

export interface AuthPagesOptions
  extends PagesOptions, Pick<AuthRoutesOptions<object>, 'accounts' | 'auth'> {
  /** Where `authRoutes` is mounted, from where the pages are. Default `'/auth'`. */
  authPath?: string;
}

const OWNER = 'authPages';

/**
 * The login page and, with accounts, the pages for registration, mailed links and the account.
 * Mount it after `sessionAuth`, in the app that has `authRoutes`, whose options it follows.
 *
 * @example
 * app.use('/auth', authRoutes({ auth, accounts }));
 * app.use(authPages({ auth, siteName: 'Task board' }));
 */
export function authPages(options: AuthPagesOptions = {}): Middleware {
  checkOptions(OWNER, options, {
    ...PAGES_OPTIONS,
    authPath: 'string',
    accounts: 'parsed',
    auth: 'parsed',
  });
  const { authPath = '/auth', accounts, auth, ...rest } = options;
  return pagesMiddleware(OWNER, rest, { authPath, auth, accounts });
}

/** Without `options`, it serves the features' pages alone. */
export function pagesMiddleware(
  owner: string,
  options: PagesOptions | undefined,
  { auth, accounts, authPath: path }: AuthPagesOptions & { authPath: string },
): Middleware {
  const authPath = sitePath(owner, 'authPath', path).replace(/\/$/, '');
  function checked(found: object | undefined, advice: string): AuthKit {
    const kit = found as AuthKit | undefined;
    if (!kit) throw setupError(OWNER, advice);
    if (accounts && accounts !== kit.options.accounts)
      throw setupError(OWNER, `the authRoutes at ${authPath} has other "accounts".`);
    return kit;
  }
  const realm = givenRealm(OWNER, auth);
  const given =
    realm && checked(realm.kit, 'create authRoutes({ auth }) first, with the same "auth".');
  const settings =
    options && pageSettings(owner, options, authPath, { ...DEFAULT_TEXTS, ...given?.texts });
  if (settings) given?.accounts?.useWords(settings.wordsFor());
  if (given) Object.assign(given, { pages: settings, authPath });
  else expectUnwiredPages();
  const kitFor = (req: Request): AuthKit =>
    given ??
    checked(
      discoverRoutes(req, authPath),
      `there is no authRoutes at ${authPath} in this app. Mount it, or set "authPath".`,
    );

  async function show(req: Request, res: Response, kit: AuthKit, page: PageSpec): Promise<void> {
    kit.checkHttps(req);
    kit.admitOrigins(req, res);
    const { unsaved, ...state } = readFlashOnce(req);
    const alert = state.alert ?? (unsaved && kit.wordsFor(req).say(unsaved));
    const view = viewOf(
      req,
      kit,
      { ...state, alert, isUnsaved: unsaved === 'repeatIt' },
      req.baseUrl + authPath,
      paramsIn(page.paths[0], req.url) ?? {},
    );
    await sendPage(res, view, await page.draw(view), page);
  }

  const middleware = namedMiddleware(OWNER, (req, res, next) => {
    const kit = req.method === 'GET' || req.method === 'HEAD' ? kitFor(req) : undefined;
    const page = kit && pageAt(req, kit);
    // A feature's page may lead to the second factor, also in an app that has no login page.
    const isCodeStep = page?.name === 'login' && queryValue(req, 'step') === 'code';
    if (page && (settings ?? page.isOfFeature ?? isCodeStep) && !hasOwnPage(req))
      show(req, res, kit, page).catch(next);
    else next();
  });
  return described(middleware, { pages: settings });
}

function pageAt(req: Request, kit: AuthKit): PageSpec | undefined {
  const whole = comparablePath(req.originalUrl);
  const isLogin = whole === comparablePath(loginPathOf(req));
  return pagesOf(kit).find(({ name, paths: [path, ...fromRoot] }) =>
    name === 'login' ? isLogin : paramsIn(path, req.url) !== undefined || fromRoot.includes(whole),
  );
}

/** Nothing if the URL is not that page's. As in Express, letter case and a trailing slash do not count. */
function paramsIn(path: string | undefined, url: string): Params | undefined {
  if (!path?.includes(':'))
    return path && comparablePath(path) === comparablePath(url) ? {} : undefined;
  const [wanted, given] = [path.split('/'), pathOf(url).replace(/\/$/, '').split('/')];
  const fits = (part: string, at: number): boolean =>
    part.startsWith(':') ? given[at] !== '' : part.toLowerCase() === given[at]?.toLowerCase();
  if (wanted.length !== given.length || !wanted.every(fits)) return undefined;
  return Object.fromEntries(
    wanted.flatMap((part, at) =>
      part.startsWith(':') ? [[part.slice(1), unescape(given[at] ?? '')]] : [],
    ),
  );
}
