import { queryOf, withQuery } from '../../../../lib/http/local-url';
import { checkOptions, listOf } from '../../../../lib/options/check';
import { sitePath } from '../../../../lib/options/paths';
import { returnUrlOf } from '../../../request/site';
import { rememberReturnUrl } from '../../../signal/return-cookie';
import type { RouteSpec } from '../../feature';
import type { AuthRoutesOptions } from '../../options';

/** A button of the overlay and the login page, with the route that it leads to. */
export interface LoginButton {
  readonly name: string;
  readonly label: string;
  readonly routes: readonly RouteSpec[];
}

/** The logins that the app runs itself. We only send the browser there, and note where it is to end. */
export function ownLogins(owner: string, given: AuthRoutesOptions['ownLogin']): LoginButton[] {
  const where = `${owner} ownLogin`;
  return listOf(given).map((login, position) => {
    checkOptions(where, login, { label: 'string', url: 'string' }, ['label', 'url']);
    const [name, url] = [`own-${position + 1}`, sitePath(where, 'url', login.url)];
    const start: RouteSpec = {
      method: 'get',
      path: `/providers/${name}`,
      summary: `Starts a login with ${login.label}`,
      status: 303,
      handle(req, res) {
        const prompt = queryOf(req.originalUrl).get('prompt') === 'login' ? 'login' : undefined;
        rememberReturnUrl(req, res);
        res.redirect(303, withQuery(url, { returnUrl: returnUrlOf(req), prompt }));
      },
    };
    return { name, label: login.label, routes: [start] };
  });
}
