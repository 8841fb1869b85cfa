import { ValidationException } from '../errors/exceptions';
import { celebrateFailures } from '../errors/recognise';
import { isList, isRecord } from '../values';
import { statusOf, toFieldError, type AnyIssue } from './field-errors';
import { DEFAULT_LIMITS, type Path } from './issues';
import { modelIssuesIn } from './model-failures';
import { errorCodeOf } from './reporting';

type Thrown = Record<string, unknown>;

const WITH_STANDARD_ISSUES = new Set<unknown>(['ZodError', '$ZodError', 'ValiError']);

const translated = new WeakSet<object>();

/**
 * An exception handler that makes a 400 of what zod, Joi, Yup, valibot, ArkType, Mongoose,
 * Sequelize and `validateOrReject` throw. Use it only if the app checks nothing but requests with
 * them: a failure in the server's own data would be blamed on the client, and never logged.
 *
 * @example
 * app.use(errorHandler({ exceptionHandlers: asValidationException }));
 */
export function asValidationException(error: unknown): ValidationException | undefined {
  const issues = issuesIn(error).slice(0, DEFAULT_LIMITS.maxErrors);
  if (issues.length === 0) return undefined;
  const errors = issues.map((issue) => toFieldError(issue));
  const failure = new ValidationException(errors, { status: statusOf(issues[0]) });
  translated.add(failure);
  return failure;
}

/** Such a failure is not the app's own answer, so `errorResponseFilter` still gets it. */
export function isThrownFailure(failure: ValidationException): boolean {
  return translated.has(failure);
}

function issuesIn(error: unknown): AnyIssue[] {
  if (isList(error)) return fromClassValidator(error, []);
  if (!isRecord(error)) return [];
  if (WITH_STANDARD_ISSUES.has(error.name)) return withMessages(error.issues);
  if (error.name === 'TraversalError')
    return withMessages((Object(error.arkErrors) as Thrown).issues);
  if (error.isJoi === true) return withMessages(error.details).map(fromJoi);
  // Mongoose's errors have that name too, but no `inner`.
  if (error.name === 'ValidationError' && isList(error.inner))
    return withMessages(error.inner.length > 0 ? error.inner : [error]).map(fromYup);
  return [
    ...celebrateFailures(error).flatMap(issuesIn),
    ...modelIssuesIn(error, DEFAULT_LIMITS.maxErrors),
  ];
}

function withMessages(list: unknown): (AnyIssue & Thrown)[] {
  return Array.from(isList(list) ? list : []).filter(
    (item): item is AnyIssue & Thrown => isRecord(item) && typeof item.message === 'string',
  );
}

function fromJoi({ message, path, type, context }: AnyIssue & Thrown): AnyIssue {
  const { limit, valids } = isRecord(context) ? context : {};
  return { message, path, type, params: { limit, valids } };
}

/** Yup's `params` hold the rejected value beside the limits, and its path is text. */
function fromYup({ message, path, type, params }: Thrown): AnyIssue {
  const { min, max, length, values } = isRecord(params) ? params : {};
  const keys = (typeof path === 'string' ? path : '').match(/\[\d+\]|[^.["\]]+/g) ?? [];
  return {
    message: String(message),
    path: keys.map((key) => (key.startsWith('[') ? Number(key.slice(1, -1)) : key)),
    type,
    params: { min, max, length, values },
  };
}

function fromClassValidator(errors: unknown, parent: Path): AnyIssue[] {
  return (isList(errors) ? errors : []).flatMap((error) => {
    if (!isRecord(error) || !('property' in error && 'children' in error)) return [];
    const { property, constraints, contexts, children } = error;
    const name = typeof property === 'string' ? property : '';
    const path = [...parent, parent.length > 0 && /^\d+$/.test(name) ? Number(name) : name];
    const own = Object.entries(isRecord(constraints) ? constraints : {}).map(([rule, message]) => {
      const context = isRecord(contexts) ? contexts[rule] : undefined;
      const { errorCode = errorCodeOf(rule), status } = isRecord(context) ? context : {};
      return { path, message: String(message), errorCode, status };
    });
    return [...own, ...fromClassValidator(children, path)];
  });
}
