// `express-gatehouse/admin`
import { checkOptions, defineFeature, type Duration, type Feature } from '../../../feature';
import { actionRoutes, LIST_PAGE, USER_PAGE } from './actions';
import { drawList, drawUser } from './pages';
import { TEXTS } from './texts';

export type {} from './texts';

export interface AdminOptions {
  /** Whoever has it is an administrator. */
  role: string;
  /** Of the list of users. Default `'/admin/users'`. */
  path?: string;
  /** Lets an administrator act as a user for that long. `true` is `'30m'`. Default `false`. */
  impersonate?: boolean | Duration;
}

/**
 * Pages on which administrators find and manage users. It needs `accounts`.
 *
 * @example
 * app.use(gatehouse({ secret, accounts, pages: true, features: [admin({ role: 'admin' })] }));
 */
export function admin(options: AdminOptions): Feature {
  checkOptions('admin', options, { role: 'string', path: 'string', impersonate: 'parsed' }, [
    'role',
  ]);
  const { role, impersonate = false } = options;
  const path = (options.path ?? '/admin/users').replace(/\/$/, '');
  const impersonateFor =
    impersonate === true ? '30m' : impersonate === false ? undefined : impersonate;
  return defineFeature({
    name: 'admin',
    texts: TEXTS,
    errorTexts: { OwnAccount: 'adminNotYourself', Administrator: 'adminNotAnAdmin' },
    setup(kit) {
      const accounts = kit.needAccounts();
      const users = accounts.administration({ impersonateFor });
      const desk = { kit, accounts, users, role, canImpersonate: impersonateFor !== undefined };
      return {
        routes: actionRoutes(desk),
        pages: [
          { name: LIST_PAGE, path, draw: (view) => drawList(view, desk) },
          { name: USER_PAGE, path: `${path}/:id`, draw: (view) => drawUser(view, desk) },
        ],
      };
    },
  });
}
