// What a middleware says about itself: to a part that is given it as `auth`, and to code that reads an app's routers.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Request } from 'express';
import { setupError } from '../../lib/options/check';
import type { CredentialPlace } from '../../lib/schemes/scheme';
import type { Auth } from '../../lib/services';
import type { Issuer } from '../../lib/tokens/issuer';
import type { RealmSettings } from './realm';

/** One of the auth routes, as data. */
export interface RouteDescription {
  readonly method: 'get' | 'post' | 'patch' | 'delete';
  readonly path: string;
  readonly summary: string;
  /** Who may call it. Default: anyone. */
  readonly needs?: 'login' | 'recent-login';
  /** The role that the caller needs too. */
  readonly role?: string;
  /** The fields that it reads from a JSON or form body. */
  readonly fields?: readonly string[];
  /** Of a success, for a script. Default: 200 if it `gives` something, and otherwise 204. */
  readonly status?: number;
  readonly gives?: 'user' | 'login' | 'tokens' | 'object' | 'list';
  /** Leaves it out of the OpenAPI document, since only pages have a use for it. */
  readonly isUnlisted?: boolean;
  /** It is the same for everyone, and sets its own cache headers. */
  readonly isStatic?: boolean;
}

export interface GuardDescription {
  readonly name: string;
  readonly needs?: {
    readonly kind: string;
    readonly names: readonly string[];
    readonly isAnyOf: boolean;
  };
  /** What it asks for, where that is none of the caller's own rights. */
  readonly words?: string;
  /** The paths that it leaves open. */
  readonly except?: readonly string[];
  /** What it may answer beside 401. */
  readonly statuses?: readonly number[];
}

export interface Description {
  readonly guard?: GuardDescription;
  readonly scheme?: {
    readonly name: string;
    readonly places: readonly CredentialPlace[];
    readonly isOptional: boolean;
  };
  readonly inputs?: readonly {
    readonly part: 'params' | 'query' | 'body';
    readonly schema: StandardSchemaV1;
  }[];
  /** It replaces the body of a validation failure. */
  readonly hasErrorFilter?: boolean;
  readonly loginPath?: string;
  readonly authRoute?: RouteDescription;
  /** Of an auth route: whether it finds the caller that it needs. */
  readonly hasCaller?: (req: Request) => Promise<boolean>;
  /** It is multer's, so the body is multipart. */
  readonly readsFiles?: boolean;
  /** From `documented`. */
  readonly notes?: object;
  /** The router that it passes requests to. */
  readonly router?: object;
  readonly realm?: RealmSettings;
  readonly issuer?: Issuer;
  /** Of `authRoutes`: its `verify` or `accounts`, and its `AuthKit`. */
  readonly passwordCheck?: object;
  readonly kit?: object;
  /** The `PageSettings` of `authPages`. */
  readonly pages?: { readonly authPath: string };
}

const DESCRIPTION = Symbol('description');

export const described = <Handler extends object>(
  handler: Handler,
  description: Description,
): Handler => Object.assign(handler, { [DESCRIPTION]: description });

export const descriptionOf = (handler: unknown): Description | undefined =>
  (handler as { [DESCRIPTION]?: Description } | undefined)?.[DESCRIPTION];

export function givenRealm(owner: string, auth: Auth | undefined): RealmSettings | undefined {
  const realm = descriptionOf(auth)?.realm;
  if (realm || auth === undefined) return realm;
  throw setupError(owner, '"auth" must be what gatehouse() or sessionAuth() returned.');
}
