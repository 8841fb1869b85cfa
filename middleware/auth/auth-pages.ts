import type { Request, Response } from 'express';
import { checkOptions, setupError } from '../../lib/options/check';
import { comparablePath } from '../../lib/options/paths';
import { takeFlash } from '../pages/flash';
import {
  pageSettings,
  PAGES_OPTIONS,
  type PageSettings,
  type PagesOptions,
} from '../pages/options';
import { hasOwnRoute } from '../pages/own-route';
import { sendPage } from '../pages/send-page';
import type { PageSpec } from '../pages/view';
import { namedMiddleware, type Middleware } from '../request/middleware';
import { withPart } from '../request/parts';
import { partsOfApp, restAfter } from '../request/router-stack';
import type { AuthKit } from './feature';
import type { AuthRoutesOptions } from './options';
import { loginPathOf, pagesOf, viewOf } from './views';

export interface AuthPagesOptions
  extends PagesOptions, Pick<AuthRoutesOptions<object>, 'accounts'> {
  /** Where `authRoutes` is mounted, from where the pages are. Default `'/auth'`. */
  authPath?: string;
}

const OWNER = 'authPages';

/**
 * The login page and, with accounts, the pages for registration, mailed links and the account.
 * Mount it after `sessionAuth`, in the app that has `authRoutes`, whose options it follows.
 *
 * @example
 * app.use('/auth', authRoutes({ accounts }));
 * app.use(authPages({ siteName: 'Task board' }));
 */
export function authPages(options: AuthPagesOptions = {}): Middleware {
  checkOptions(OWNER, options, { ...PAGES_OPTIONS, authPath: 'string', accounts: 'parsed' });
  const { authPath = '/auth', accounts, ...rest } = options;
  const settings = pageSettings(OWNER, rest, authPath);

  function kitFor({ app, baseUrl }: Request): AuthKit {
    const path = `${baseUrl.slice(app.path().length)}${settings.authPath}/-`;
    const found = partsOfApp(app).find(
      ({ part, way }) => part.kit && restAfter(way, path) === '/-',
    );
    const kit = found?.part.kit as AuthKit | undefined;
    if (!kit)
      throw setupError(
        OWNER,
        `there is no authRoutes at ${authPath} in this app. Mount it, or set "authPath".`,
      );
    if (accounts && accounts !== kit.options.accounts)
      throw setupError(OWNER, `the authRoutes at ${authPath} has other "accounts".`);
    return kit;
  }
  return withPart(pagesMiddleware(settings, kitFor), { pages: settings });
}

export function pagesMiddleware(
  settings: PageSettings,
  kitFor: (req: Request) => AuthKit,
): Middleware {
  async function show(req: Request, res: Response, kit: AuthKit, page: PageSpec): Promise<void> {
    kit.checkHttps(req);
    const view = viewOf(req, kit, takeFlash(req), req.baseUrl + settings.authPath);
    await sendPage(res, view, await page.draw(view), page);
  }

  return namedMiddleware(OWNER, (req, res, next) => {
    const kit = req.method === 'GET' || req.method === 'HEAD' ? kitFor(req) : undefined;
    const page = kit && pageAt(req, kit);
    if (page && !hasOwnRoute(req)) show(req, res, kit, page).catch(next);
    else next();
  });
}

function pageAt(req: Request, kit: AuthKit): PageSpec | undefined {
  const [whole, own] = [comparablePath(req.originalUrl), comparablePath(req.url)];
  const isLogin = whole === comparablePath(loginPathOf(req));
  return pagesOf(kit).find(({ name, paths: [path, ...fromRoot] }) =>
    name === 'login' ? isLogin : path === own || fromRoot.includes(whole),
  );
}
