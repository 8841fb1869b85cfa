import type { ErrorRequestHandler, Request, Response } from 'express';
import {
  AuthenticationException,
  TokenException,
  ValidationException,
} from '../../lib/errors/exceptions';
import { debugError, publicError } from '../../lib/errors/formats';
import { HttpError, isErrorStatus } from '../../lib/errors/http-error';
import { isRefusal, toHttpError } from '../../lib/errors/recognise';
import { asTokenException } from '../../lib/errors/token-errors';
import { failureLog, type Logger } from '../../lib/logging';
import { checkOptions, listOf, setupError, type OneOrMany } from '../../lib/options/check';
import { isThrownFailure } from '../../lib/validation/thrown-failures';
import { isList, type Awaitable } from '../../lib/values';
import { described } from '../request/descriptions';
import { requestLine } from '../request/response';
import { signalOf } from '../signal/current-signal';
import { applyFilter, customAnswer, type ErrorResponseFilter } from './error-response-filter';
import { clearForError, errorContent, writeError, type RenderPage } from './error-writer';
import { OwnAnswer } from './own-answer';

/**
 * Returns an `HttpError` to send, answers through `res`, or does neither to pass the error on.
 *
 * @example
 * const toCart: ExceptionHandler = (error, req, res) => {
 *   if (error instanceof CartExpired) res.redirect('/cart');
 * };
 */
export type ExceptionHandler = (
  error: unknown,
  req: Request,
  res: Response,
) => Awaitable<HttpError | Response | undefined> | Awaitable<void>;

type ErrorClass = abstract new (...args: never[]) => Error;

export interface ErrorHandlerOptions {
  /** Shows stack traces and the real message of a 5xx. Never turn it on in production. */
  debug?: boolean;
  /** Receives every 5xx, and every error that has no status but the response's. Default: the console. */
  log?: Logger;
  /** Statuses for the app's own error classes, as `[[NoSuchTask, 404]]` or a `Map`. They win over an error's own status. */
  statusCodes?: Iterable<readonly [ErrorClass, number]>;
  /** Asked in order; the first to return an `HttpError`, or to answer through `res`, decides. */
  exceptionHandlers?: OneOrMany<ExceptionHandler>;
  /** Replaces the response to a validation failure, if no exception handler has. */
  errorResponseFilter?: ErrorResponseFilter;
  renderPage?: RenderPage;
}

const OWNER = 'errorHandler';

/**
 * Answers every failure: JSON for scripts and API clients, HTML for page navigations. Mount it last.
 *
 * @example
 * app.use(errorHandler({ log: pino() }));
 */
export function errorHandler(options: ErrorHandlerOptions = {}): ErrorRequestHandler {
  checkOptions(OWNER, options, {
    debug: 'boolean',
    log: 'parsed',
    statusCodes: 'parsed',
    exceptionHandlers: 'parsed',
    errorResponseFilter: 'function',
    renderPage: 'function',
  });
  const { debug = false, errorResponseFilter, renderPage } = options;
  const log = failureLog(OWNER, options.log);
  const appHandlers = checkedHandlers(options.exceptionHandlers);
  const handlers = [...appHandlers, ...byClass(options.statusCodes)];

  /** What the app's options make of the error, if anything. */
  async function decide(
    error: unknown,
    req: Request,
    res: Response,
    own: OwnAnswer | undefined,
  ): Promise<HttpError | OwnAnswer | undefined> {
    // A token library's error is offered as it is, then as the TokenException it stands for.
    for (const candidate of [error, ...listOf(asTokenException(error))]) {
      for (const handler of handlers) {
        const returned: unknown = await handler(candidate, req, res);
        if (own?.hasBegun) return own;
        // `res.set` and `res.cookie` return the response.
        if (returned === res) continue;
        const answer = customAnswer('An exception handler', returned);
        if (answer instanceof ValidationException && isThrownFailure(answer))
          return applyFilter(errorResponseFilter, answer, req);
        if (answer) return answer;
      }
    }
    if (error instanceof ValidationException) return applyFilter(errorResponseFilter, error, req);
    return undefined;
  }

  async function respond(
    req: Request,
    res: Response,
    error: unknown,
    answer: HttpError,
    { page, mayBeCrash = false }: { page?: RenderPage; mayBeCrash?: boolean } = {},
  ): Promise<void> {
    const shown = debug ? debugError(answer, error) : publicError(answer);
    const content = await errorContent(req, answer, shown, page);
    if (res.headersSent) {
      abort(req, res, error);
      return;
    }
    if (error instanceof AuthenticationException || error instanceof TokenException) {
      signalOf(req)?.challenge(req, res, {
        headerOnly: error instanceof TokenException,
      });
    }
    // A 401 must say how to authenticate, also where the app has replaced its body.
    if (answer.status === 401) res.set(toHttpError(error).headers);
    writeError(res, answer, content);
    if (answer.status >= 500 || mayBeCrash) logFailure(req, answer.status, error);
  }

  function logFailure(req: Request, status: number, error: unknown): void {
    log(`${requestLine(req)} failed with ${status}`, error);
  }

  async function handle(error: unknown, req: Request, res: Response): Promise<void> {
    clearForError(res);
    try {
      const own = appHandlers.length > 0 ? new OwnAnswer(req, res) : undefined;
      const chosen = await decide(error, req, res, own);
      if (chosen instanceof OwnAnswer) {
        await chosen.completion();
        // The login signal's 999 is no failure.
        if (res.statusCode >= 500 && isErrorStatus(res.statusCode))
          logFailure(req, res.statusCode, error);
        return;
      }
      await respond(req, res, error, chosen ?? toHttpError(error, res.statusCode), {
        page: renderPage,
        // `res.status(404)` and a crash look just like `res.status(403)` and a refusal.
        mayBeCrash: !chosen && !isRefusal(error),
      });
    } catch (handlerError) {
      log(`${requestLine(req)}: the app's error handling failed`, handlerError);
      if (!res.headersSent) clearForError(res);
      await respond(req, res, error, new HttpError(500));
    }
  }

  function abort(req: Request, res: Response, error: unknown): void {
    // routing-controllers answers a refusal, and then passes it on.
    if (res.writableEnded && isRefusal(error) && toHttpError(error).status === res.statusCode)
      return;
    log(`${requestLine(req)} failed after its response had begun`, error);
    // Ending it normally would make half an answer look whole.
    if (!res.writableEnded) res.destroy();
  }

  const handler: ErrorRequestHandler = function errorHandler(error: unknown, req, res, next) {
    // A route that goes on after `next(error)` writes first, and is not mistaken for a handler.
    Promise.resolve()
      .then(async () => {
        if (res.headersSent) abort(req, res, error);
        else await handle(error, req, res);
      })
      .catch(next);
  };
  return described(handler, { hasErrorFilter: errorResponseFilter !== undefined });
}

function checkedHandlers(option: ErrorHandlerOptions['exceptionHandlers']): ExceptionHandler[] {
  const handlers = listOf(option);
  if (!handlers.every((handler) => typeof handler === 'function')) {
    throw setupError(OWNER, '"exceptionHandlers" must be a list of functions.');
  }
  return handlers;
}

function byClass(statusCodes: ErrorHandlerOptions['statusCodes'] = []): ExceptionHandler[] {
  const isPair = (pair: unknown): boolean =>
    isList(pair) && typeof pair[0] === 'function' && isErrorStatus(pair[1]);
  const pairs = Symbol.iterator in Object(statusCodes) ? [...statusCodes] : undefined;
  if (!pairs?.every(isPair)) {
    throw setupError(
      OWNER,
      '"statusCodes" must pair error classes with statuses from 400 to 599, as in [[NoSuchTask, 404]].',
    );
  }
  return pairs.map(([errorClass, status]) => (error) => {
    if (!(error instanceof errorClass)) return undefined;
    const errorCode = status < 500 ? error.constructor.name : undefined;
    return new HttpError(status, error.message, { errorCode, cause: error });
  });
}
