import type { Request } from 'express';
import type { FormContext, FormState } from '../../lib/pages/forms';
import type { Content } from '../../lib/pages/html';
import type { TextName } from '../../lib/pages/texts';
import type { Awaitable } from '../../lib/values';
import type { PageSettings } from './options';

export type Params = Readonly<Partial<Record<string, string>>>;

/** What a page is drawn from. */
export interface View extends FormContext {
  readonly req: Request;
  /** @internal Absent where the app has no pages of ours, and one only answers a form. */
  readonly settings: PageSettings | undefined;
  /** By the page's name, such as `'login'`, `'account'` or `'home'`. Nothing for one that the app does not have. */
  readonly urlOf: (page: string, params?: Params) => string | undefined;
  /** The values of the `:names` in the path of the page, or of the route that it answers. */
  readonly params: Params;
  /** @internal The user's name, while a staff member is acting as them. */
  readonly actingAs: string | undefined;
}

export interface Drawing {
  readonly title: TextName;
  readonly content: Content;
  /** @internal In place of the view's, for a page that shows its messages itself. */
  readonly state?: FormState;
}

export type Drawn =
  | Drawing
  | (Omit<Drawing, 'content'> & { readonly action: Content; readonly cards: Content })
  | { readonly redirect: string }
  | { readonly json: object };

export interface PageSpec {
  readonly name: string;
  /** The first is from where the pages are mounted, and any others from the root. The login page is at `loginPath`. */
  readonly paths: readonly string[];
  /** Its URL holds a secret. */
  readonly hasToken?: boolean;
  /** It is served also without the `pages` option. */
  readonly isOfFeature?: boolean;
  readonly draw: (view: View) => Awaitable<Drawn>;
}
