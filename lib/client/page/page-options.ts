import type { Client, Me } from '../client';
import type { Texts } from '../dialog/texts';

export interface InstallOptions {
  /** Where `authRoutes` is mounted: a path, or a full URL for another origin. Default `'/auth'`. */
  authPath?: string;
  /** `'redirect'` sends the whole page to the login URL instead. Default `'overlay'`. */
  mode?: 'overlay' | 'redirect';
  /** The id of the user whom the page was made for, or `''` for nobody. It saves asking the server. */
  user?: string;
  registerUrl?: string;
  forgotUrl?: string;
  /** Offers "Stay signed in" this long before the session ends, such as `'2m'`. */
  warnBefore?: string;
  /** Answers with the app's CSRF token as JSON, for a page that has none in its HTML. */
  csrfUrl?: string;
  texts?: Partial<Texts>;
  /** The language of `texts`. Default: the page's. */
  lang?: string;
}

export interface PageAuth extends Pick<Client, 'login' | 'logout' | 'me' | 'isLoggedIn'> {
  /** Asks for a login now. Gives the user, or `undefined` if they closed the dialog. */
  open(): Promise<Me | undefined>;
  /** Closes the dialog, and hands each waiting call its original failure. */
  cancel(): void;
}
