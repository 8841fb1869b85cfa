import { STATUS_CODES } from 'node:http';
import { pascalCase } from '../values';

export type ResponseHeaders = Readonly<Record<string, string | readonly string[]>>;

/** One broken rule. `fieldName` reads `lines[2].qty` for a nested field. */
export interface FieldError {
  readonly errorCode: string;
  readonly fieldName: string;
  readonly message: string;
  /** For translating. It is not enumerable, so it is never sent, not even from a copy. */
  readonly params?: RuleParams;
}

/** A rule's parameters, such as `{ property: 'title', min: 3, max: 60 }`. Never the rejected value. */
export type RuleParams = Readonly<Record<string, unknown>>;

export interface HttpErrorOptions {
  /** Defaults to the status's name, such as `NotFound`. */
  errorCode?: string;
  headers?: ResponseHeaders;
  /** Sent in place of the envelope: a string as plain text, anything else as JSON. */
  body?: unknown;
  cause?: unknown;
}

export function isErrorStatus(status: unknown): status is number {
  return typeof status === 'number' && Number.isInteger(status) && status >= 400 && status <= 599;
}

export function statusText(status: number): string {
  return STATUS_CODES[status] ?? (status < 500 ? 'Bad Request' : 'Internal Server Error');
}

/**
 * A failure with its HTTP answer, and the base of every error in this package.
 *
 * @example
 * throw HttpError.notFound('No such task');
 * throw new HttpError(402, 'Top up first', { errorCode: 'OutOfCredit' });
 */
export class HttpError extends Error {
  readonly status: number;
  /** `status` under the name that NestJS and many hand-written handlers read. */
  readonly statusCode: number;
  /** `status` under the name that routing-controllers reads. */
  readonly httpCode: number;
  /** Many hand-written handlers answer 500 to an error that does not say it was expected. */
  readonly isOperational: boolean;
  readonly errorCode: string;
  readonly headers: ResponseHeaders;
  readonly body: unknown;
  /** Whether the client may see `message`: true below 500. */
  readonly expose: boolean;
  readonly errors: readonly FieldError[] = [];

  constructor(status: number, message = statusText(status), options: HttpErrorOptions = {}) {
    super(message, options.cause === undefined ? undefined : { cause: options.cause });
    if (!isErrorStatus(status))
      throw new RangeError('HttpError: the status must be from 400 to 599.');
    this.name = new.target.name;
    this.status = this.statusCode = this.httpCode = status;
    this.isOperational = status < 500 || status === 503;
    this.errorCode = options.errorCode ?? pascalCase(statusText(status).replace("'", ''));
    this.headers = options.headers ?? {};
    this.body = options.body;
    this.expose = status < 500;
  }

  static badRequest(message?: string, options?: HttpErrorOptions): HttpError {
    return new HttpError(400, message, options);
  }

  static forbidden(message?: string, options?: HttpErrorOptions): HttpError {
    return new HttpError(403, message, options);
  }

  static notFound(message?: string, options?: HttpErrorOptions): HttpError {
    return new HttpError(404, message, options);
  }

  static conflict(message?: string, options?: HttpErrorOptions): HttpError {
    return new HttpError(409, message, options);
  }

  /** A 503 that asks the client to come back in a second, unless `headers` says otherwise. */
  static serviceUnavailable(message?: string, options?: HttpErrorOptions): HttpError {
    const headers = { 'Retry-After': '1', ...options?.headers };
    return new HttpError(503, message, { ...options, headers });
  }
}
