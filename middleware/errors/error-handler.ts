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
import { errorContent, writeError, type RenderPage } from './error-writer';

export type ExceptionHandler = (error: unknown, req: Request) => Awaitable<HttpError | undefined>;

type ErrorClass = abstract new (...args: never[]) => Error;

export interface ErrorHandlerOptions {
  /** Shows stack traces and the real message of a 5xx. Never turn it on in production. */
  debug?: boolean;
  /** Receives every 5xx, and every error that has no status but the response's. Default: the console. */
  log?: Logger;
  /** Statuses for the app's own error classes, as `[[NoSuchTask, 404]]` or a `Map`. */
  statusCodes?: Iterable<readonly [ErrorClass, number]>;
  /** Asked in order; the first to return an `HttpError` decides. */
  exceptionHandlers?: OneOrMany<ExceptionHandler>;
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
  const handlers = [...checkedHandlers(options.exceptionHandlers), ...byClass(options.statusCodes)];

  /** Returns nothing if it has no opinion. */
  async function decide(error: unknown, req: Request): Promise<HttpError | undefined> {
    // A token library's error is offered as it is, then as the TokenException it stands for.
    for (const candidate of [error, ...listOf(asTokenException(error))]) {
      for (const handler of handlers) {
        const answer = customAnswer('An exception handler', await handler(candidate, req));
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
    try {
      const chosen = await decide(error, req);
      await respond(req, res, error, chosen ?? toHttpError(error, res.statusCode), {
        page: renderPage,
        // `res.status(404)` and a crash look just like `res.status(403)` and a refusal.
        mayBeCrash: !chosen && !isRefusal(error),
      });
    } catch (handlerError) {
      log(`${requestLine(req)}: the app's error handling failed`, handlerError);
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
    if (res.headersSent) abort(req, res, error);
    else handle(error, req, res).catch(next);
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
