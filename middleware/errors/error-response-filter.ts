import type { Request } from 'express';
import type { ValidationException } from '../../lib/errors/exceptions';
import { HttpError, type FieldError } from '../../lib/errors/http-error';
import type { Awaitable } from '../../lib/values';

/** Replaces a validation failure's response, or returns nothing to keep it. */
export type ErrorResponseFilter = (
  errors: readonly [FieldError, ...FieldError[]],
  req: Request,
) => Awaitable<HttpError | undefined>;

const decided = new WeakSet<HttpError>();

/** The first filter to answer wins, so a route's beats the error handler's. */
export async function applyFilter(
  filter: ErrorResponseFilter | undefined,
  failure: ValidationException,
  req: Request,
): Promise<HttpError> {
  const [first, ...rest] = failure.errors;
  if (!filter || !first || decided.has(failure)) return failure;
  const answer = customAnswer('errorResponseFilter', await filter([first, ...rest], req));
  if (answer) decided.add(answer);
  return answer ?? failure;
}

export function customAnswer(option: string, answer: unknown): HttpError | undefined {
  if (!answer) return undefined;
  if (answer instanceof HttpError) return answer;
  throw new TypeError(
    `${option} must return an HttpError or nothing. For a custom body, return new HttpError(status, message, { body }).`,
  );
}
