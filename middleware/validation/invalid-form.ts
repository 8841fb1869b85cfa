import type { Request } from 'express';
import type { FieldError } from '../../lib/errors/http-error';
import { callerKindOf } from '../../lib/http/caller';
import { isList, isRecord } from '../../lib/values';

/** What a server-rendered form needs in order to be shown again. Escape it, as all user text. */
export interface InvalidForm {
  readonly errors: readonly FieldError[];
  /** Each field's first message, by field name. */
  readonly messages: Readonly<Partial<Record<string, string>>>;
  /** What was submitted, less any field whose name suggests a password or another secret. */
  readonly values: Readonly<Record<string, unknown>>;
}

const SECRET_NAME = /pass(word|phrase|code|wd)|pwd|secret|token/i;
const MAX_DEPTH = 8;

export function wantsPage(req: Request): boolean {
  return callerKindOf(req.headers) === 'navigation' || req.accepts('json', 'html') === 'html';
}

export function invalidForm(errors: readonly FieldError[], submitted: unknown): InvalidForm {
  const messages = Object.fromEntries(
    errors.toReversed().map(({ fieldName, message }) => [fieldName, message]),
  );
  const values = withoutSecrets(submitted, MAX_DEPTH);
  return { errors, messages, values: isRecord(values) ? values : {} };
}

function withoutSecrets(value: unknown, levels: number): unknown {
  if (!isList(value) && !isRecord(value)) return value;
  if (levels === 0) return undefined;
  if (isList(value)) return value.map((item) => withoutSecrets(item, levels - 1));
  const shown = Object.entries(value).filter(
    ([key]) => !SECRET_NAME.test(key) && key !== '__proto__',
  );
  return Object.fromEntries(shown.map(([key, item]) => [key, withoutSecrets(item, levels - 1)]));
}
