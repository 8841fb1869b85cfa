// What a feature is, and what it is given. All of it is public, and a promise for ever.
import type { Request, Response } from 'express';
import type { Happening } from '../../lib/audit';
import type { Identity } from '../../lib/identity';
import type { Duration } from '../../lib/options/duration';
import type { Content } from '../../lib/pages/html';
import type { TextName } from '../../lib/pages/texts';
import type { Found } from '../../lib/stores/one-time';
import type { Awaitable, Nothing } from '../../lib/values';
import type { Drawn, View } from '../pages/view';
import type { RouteDescription } from '../request/descriptions';
import type { FeatureAccounts } from './contract-accounts';
import type { LoginProof } from './proof';

export interface Feature {
  /** In small letters, digits and hyphens. What it stores is kept under this name, so never change it. */
  readonly name: string;
  /** Its texts in English. The app can replace each one in `pages.texts`. */
  readonly texts?: Readonly<Record<string, string>>;
  /** The text that a person reads for each `errorCode` that its routes throw. */
  readonly errorTexts?: Readonly<Record<string, TextName>>;
  /** Runs once, when the app is set up. */
  readonly setup: (kit: FeatureKit) => FeatureParts;
}

export interface FeatureParts {
  /** Under the auth routes. They parse their `fields`, refuse other origins, and are in the OpenAPI document. */
  readonly routes?: readonly Route[];
  readonly pages?: readonly Page[];
  /** For a way to log in: what it adds to `GET /methods`. */
  readonly loginMethod?: (baseUrl: string) => object;
  /** Its part of the login page. */
  readonly loginSection?: (view: View, returnUrl: string) => Content;
  /** What it adds to the `autocomplete` of the login page's name field, for the browser to offer it there. */
  readonly autofill?: string;
  readonly overlayButton?: OverlayButton;
  /** Its cards of the account page. */
  readonly accountSections?: readonly Section[];
  /** The code of an ES module, which exports the parts of a `FeatureScript`. */
  readonly script?: string;
}

export interface Caller {
  readonly identity: Identity;
  readonly user: object;
}

export type Route = Omit<RouteDescription, 'isStatic' | 'isUnlisted'> & {
  /** It takes or gives a secret, so `requireHttps` applies. Default `true`. */
  readonly isSecret?: boolean;
  /** Its `page` defaults to the account page for a route that `needs` a login, and otherwise to the login page. */
  readonly form?: Partial<RouteForm>;
} & (
    | { readonly needs?: undefined; readonly handle: (req: Request, res: Response) => unknown }
    | {
        readonly needs: 'login' | 'recent-login';
        readonly handle: (req: Request, res: Response, caller: Caller) => unknown;
      }
  );

/** How a route answers a browser's form. A DELETE is then also a POST to `<path>/delete`, and a PATCH to `<path>/update`. */
export interface RouteForm {
  /** The name of the page that shows the form again after a failure. */
  readonly page: string;
  /** On the account page, the id of its card. */
  readonly section?: string;
  /** The confirmation of a success. */
  readonly done?: TextName;
  /** The page that follows a success. A feature's gets the `returnUrl` in its query. Default: the `returnUrl`, or `page`. */
  readonly next?: string;
  /** The fields that hold no secret, and may wait in a cookie while their user logs in again. */
  readonly keeps?: readonly string[];
}

export interface Page {
  readonly name: string;
  /** From where the pages are mounted. It may have `:names`. */
  readonly path: string;
  /** Its URL holds a secret, which is then kept out of `Referer`. */
  readonly hasToken?: boolean;
  readonly draw: (view: View) => Awaitable<Drawn>;
}

export interface Section<Whose = Caller> {
  readonly id: string;
  /** Lower comes first. Ours go from 10 to 90. */
  readonly position: number;
  readonly title: TextName;
  /** Nothing leaves the card out. */
  readonly draw: (view: View, caller: Whose) => Awaitable<Content>;
}

export interface OverlayButton {
  readonly label: TextName;
  /** The forms that it leads through. The last one's route logs in. Without them, the script's `logIn` runs. */
  readonly steps?: readonly {
    readonly path: string;
    /** `{name}` is filled in with what was typed in an earlier step. */
    readonly intro: TextName;
    readonly fields: readonly {
      readonly name: string;
      readonly label: TextName;
      readonly autocomplete: string;
      readonly type?: 'email' | 'tel' | 'password' | 'digits';
    }[];
    readonly submit: TextName;
  }[];
}

export interface FeatureProof extends LoginProof {
  /** The user has shown two factors at once, as with a passkey, so no second factor is asked for. */
  readonly unsafeSkipSecondFactor?: boolean;
}

export interface Tokens<Value> {
  /** @param token Default: a random one. Only its hash is stored. One that is in use gets the new value. */
  issue(value: Value, token?: string): Promise<string>;
  /** Looking does not spend it. */
  find(token: unknown): Promise<Found<Value> | undefined>;
}

export interface FeatureKit {
  /** The only way to sign a user in. It asks for the second factor, and answers the request. */
  readonly completeLogin: (req: Request, res: Response, proof: FeatureProof) => Promise<void>;
  /** Runs `check` under the login throttle, or throws a 429. A falsy result is a failed login for `name`. If that is a user's id, a reset or `unlock` clears the count. */
  readonly attempt: <Proved extends object>(
    req: Request,
    about: { readonly name: string; readonly method: string },
    check: () => Awaitable<Proved | Nothing>,
  ) => Promise<Proved | undefined>;
  /** Its result counts one use by that key, or by the request's network. Beyond `most` in 15 minutes it throws a 429. */
  readonly limit: (name: string, most: number) => (by: Request | string) => Promise<void>;
  /** Each works once, on any process, and carries a JSON value. */
  readonly oneTimeTokens: <Value>(name: string, lifetime: Duration) => Tokens<Value>;
  /** A secret in a cookie, which ties the steps of a login to one client. A login removes it. */
  readonly clientSecret: {
    readonly read: (req: Request) => string | undefined;
    /** Makes it if there is none, and keeps it for that long. */
    readonly keep: (res: Response, lifetime: Duration) => string;
  };

  /** A script gets the status. A form goes on to `to` or its next page, which confirms it. */
  readonly answerDone: (
    req: Request,
    res: Response,
    answer?: {
      readonly status?: number;
      /** A URL. */
      readonly to?: string;
      /** In place of the route's own `form.done`. */
      readonly done?: TextName;
      /** For the `{names}` in that text. They travel in a cookie, so show a secret with `answerWith`. */
      readonly values?: Readonly<Record<string, string>>;
    },
  ) => void;
  /** A script gets `result` as JSON. A form gets its page at once, with `view.state.result`, so a secret is in no cookie. */
  readonly answerWith: (req: Request, res: Response, result: object) => Promise<void>;
  /** Has the page at that URL confirm a success, for a route that answers by itself. A fragment names the card. */
  readonly confirmAt: (res: Response, url: string, done: TextName) => void;
  /** For a page: whoever is signed in. Without a login it throws a 401, which leads to the login page. */
  readonly signedIn: (req: Request) => Promise<Caller>;
  readonly viewOf: (req: Request) => View;
  readonly audit: (req: Request, event: Happening) => void;
  /** Runs after the answer has left, whose timing then tells nothing. A failure is logged. */
  readonly later: (work: () => Promise<unknown>) => void;
  /** The app's clock, in milliseconds. */
  readonly now: () => number;
  /** Absent in an app that has `verify`. */
  readonly accounts: FeatureAccounts | undefined;
  /** The same, for a feature that cannot do without. Call it in `setup`. */
  readonly needAccounts: () => FeatureAccounts;
}
