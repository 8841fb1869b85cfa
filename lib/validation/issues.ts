import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { RuleParams } from '../errors/http-error';

export type Path = readonly (string | number)[];

/** A Standard Schema issue, with the code and status that the response will carry. */
export interface Issue extends StandardSchemaV1.Issue {
  readonly path: Path;
  readonly errorCode: string;
  readonly status?: number;
  /** Only with `withParams`. */
  readonly params?: RuleParams;
}

export const DEFAULT_LIMITS = { maxDepth: 32, maxErrors: 100 };

export function tooDeep(maxDepth: number): Issue {
  return {
    path: [],
    errorCode: 'MaximumDepth',
    message: `The input is nested more than ${maxDepth} levels deep`,
  };
}

/** A key that the client chose, cut to a length that is fit for a message. */
export function shortKey(key: unknown): string {
  return String(key).slice(0, 100);
}
