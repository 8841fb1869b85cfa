// What a middleware says about itself, for the route table and the OpenAPI document. No request reads it.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { CredentialPlace } from '../../lib/schemes/scheme';
import type { RouteDescription } from './parts';

export interface GuardDescription {
  readonly name: string;
  readonly needs?: {
    readonly kind: string;
    readonly names: readonly string[];
    readonly isAnyOf: boolean;
  };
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
  /** From `documented`. */
  readonly notes?: object;
}

const descriptions = new WeakMap<object, Description>();

export function described<Handler extends object>(
  handler: Handler,
  description: Description,
): Handler {
  descriptions.set(handler, description);
  return handler;
}

export const descriptionOf = (handler: object): Description | undefined =>
  descriptions.get(handler);
