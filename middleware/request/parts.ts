import type { Issuer } from '../../lib/tokens/issuer';
import type { RealmSettings } from './realm-settings';

/** What one of our middlewares is made of, for code that reads an app's routers. */
export interface Part {
  /** The router that it passes requests to. */
  readonly router?: object;
  /** That router's routes are the auth routes. */
  readonly routes?: readonly RouteDescription[];
  /** The routes' `verify` or `accounts`. */
  readonly passwordCheck?: object;
  /** Those routes' `AuthKit`, and the `PageSettings` of `authPages`, by which the two find each other. */
  readonly kit?: object;
  readonly pages?: { readonly authPath: string };
  readonly realm?: RealmSettings;
  readonly issuer?: Issuer;
}

/** One of the auth routes, as data. */
export interface RouteDescription {
  readonly method: 'get' | 'post' | 'patch' | 'delete';
  readonly path: string;
  readonly summary: string;
  /** Who may call it. Default: anyone. */
  readonly needs?: 'login' | 'recent-login';
  /** The fields that it reads from a JSON or form body. */
  readonly fields?: readonly string[];
  /** Of a success, for a script. Default: 200 if it `gives` something, and otherwise 204. */
  readonly status?: number;
  readonly gives?: 'user' | 'login' | 'tokens' | 'object' | 'list';
  /** It is the same for everyone, and sets its own cache headers. */
  readonly isStatic?: boolean;
}

const PART = Symbol('part');

export function withPart<Handler extends object>(middleware: Handler, part: Part): Handler {
  return Object.assign(middleware, { [PART]: part });
}

export function partOf(middleware: unknown): Part | undefined {
  return (middleware as { [PART]?: Part } | undefined)?.[PART];
}
