import { IncomingMessage } from 'node:http';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { ValidationArguments } from 'class-validator';
import type { NextFunction, Request, Response } from 'express';
import { ValidationException } from '../../lib/errors/exceptions';
import { asError } from '../../lib/errors/recognise';
import { checkOptions, refuseUncalled } from '../../lib/options/check';
import type { RuleArguments } from '../../lib/validation/check';
import { statusOf, toFieldError } from '../../lib/validation/field-errors';
import { tooDeep } from '../../lib/validation/issues';
import { closeGaps, isDeeperThan } from '../../lib/validation/plain-data';
import { SCHEMA_OPTIONS, type SchemaOptions } from '../../lib/validation/schema-of';
import { isThenable, type Uninferred } from '../../lib/values';
import { applyFilter, type ErrorResponseFilter } from '../errors/error-response-filter';
import { identityOf } from '../request/caller';
import { described } from '../request/descriptions';
import { namedMiddleware, type Adding } from '../request/middleware';
import { invalidForm, wantsPage, type InvalidForm } from './invalid-form';
import { inputOf, replaceInput } from './request-input';
import { targetsOf, type Target, type Validated, type Validator, type Validators } from './targets';

export interface ValidateOptions<IsPartial extends boolean = boolean> extends SchemaOptions {
  partial?: IsPartial;
  /** Replaces this route's failure response. It wins over the error handler's filter. */
  errorResponseFilter?: ErrorResponseFilter;
  /** Renders the form again for a caller that wants HTML. The status is already set. */
  onInvalidForm?: (form: InvalidForm, req: Request, res: Response) => unknown;
}

type Result = StandardSchemaV1.Result<unknown>;

/**
 * Checks the body, or any of `{ body, query, params }`, and replaces each with its clean, typed value.
 *
 * @example
 * app.post('/tasks', validate(CreateTask), (req, res) => res.json(tasks.add(req.body)));
 * app.get('/tasks', validate({ query: FindTasks }), (req, res) => res.json(tasks.find(req.query)));
 */
export function validate<Given extends Validator | Validators, IsPartial extends boolean = false>(
  given: Given,
  options: ValidateOptions<IsPartial> = {},
): Adding<Uninferred<Validated<Given, IsPartial>>> {
  refuseUncalled('validate', given);
  checkOptions('validate', options, {
    ...SCHEMA_OPTIONS,
    errorResponseFilter: 'function',
    onInvalidForm: 'function',
  });
  const { errorResponseFilter, onInvalidForm, ...schemaOptions } = options;
  const targets = targetsOf(given, schemaOptions);
  const maxErrors = Math.max(...targets.map(({ limits }) => limits.maxErrors));
  const formPart = targets.at(-1)?.part ?? 'body';

  async function refuse(
    results: readonly Result[],
    req: Request,
    res: Response,
    next: NextFunction,
  ): Promise<void> {
    const found = targets
      .flatMap(({ part }, position) =>
        Array.from(results[position]?.issues ?? [], (issue) => ({ issue, part })),
      )
      .slice(0, maxErrors);
    const errors = found.map(({ issue, part }) => toFieldError(issue, req[part]));
    const failure = new ValidationException(errors, { status: statusOf(found[0]?.issue) });
    if (onInvalidForm && wantsPage(req)) {
      await onInvalidForm(invalidForm(errors, req[formPart]), req, res.status(failure.status));
    } else {
      next(await applyFilter(errorResponseFilter, failure, req));
    }
  }

  function finish(
    results: readonly Result[],
    req: Request,
    res: Response,
    next: NextFunction,
  ): Promise<void> | undefined {
    if (results.some(({ issues }) => issues)) return refuse(results, req, res, next);
    targets.forEach(({ part }, position) => {
      replaceInput(req, part, (results[position] as StandardSchemaV1.SuccessResult<unknown>).value);
    });
    next();
    return undefined;
  }

  const middleware = namedMiddleware('validate', (req, res, next) => {
    const results = targets.map((target) => run(target, req));
    // A request that passes synchronous rules goes on without waiting for a tick.
    const pending = results.some(isThenable)
      ? Promise.all(results.map((result) => Promise.resolve(result))).then((settled) =>
          finish(settled, req, res, next),
        )
      : finish(results as Result[], req, res, next);
    pending?.catch((error: unknown) => next(asError(error)));
  });
  return described(middleware, {
    inputs: targets,
    hasErrorFilter: errorResponseFilter !== undefined,
  });
}

/** Never throws, so that a part which fails cannot leave another part's promise unhandled. */
function run(
  { part, schema, limits: { maxDepth } }: Target,
  req: Request,
): Result | Promise<Result> {
  try {
    const { input, source } = inputOf(req, part);
    if (isDeeperThan(maxDepth, input)) return { issues: [tooDeep(maxDepth)] };
    if (part === 'body' && source === 'text') closeGaps(input);
    const method = req.method === 'HEAD' ? 'GET' : req.method;
    return schema['~standard'].validate(input, {
      libraryOptions: { source, method, context: req, withParams: true },
    });
  } catch (error) {
    return Promise.reject(asError(error));
  }
}

/**
 * The request that a custom rule is checking, or `undefined` outside `validate`.
 *
 * @example
 * validate(ownerId: string, args: ValidationArguments) {
 *   return ownerId === requestOf(args)?.identity?.id;
 * }
 */
export function requestOf(args: ValidationArguments): Request | undefined {
  const { context } = args as Partial<RuleArguments>;
  if (!(context instanceof IncomingMessage)) return undefined;
  const req = context as Request;
  // Fills in `req.identity` where the app's own Passport set the user and no guard has run.
  identityOf(req);
  return req;
}
