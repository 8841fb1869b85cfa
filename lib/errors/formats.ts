import { escapeHtml } from '../http/html';
import { isRecord } from '../values';
import { statusText, type FieldError, type HttpError } from './http-error';
import { causeOf } from './reasons';

/** All that a client may learn about a failure. */
export interface PublicError {
  readonly status: number;
  readonly errorCode: string;
  readonly message: string;
  readonly errors: readonly FieldError[];
  /** Only with `debug: true`. */
  readonly stackTrace?: string;
  /** Only with `debug: true`: what led to the error, such as the audience that a token named. */
  readonly cause?: string;
}

export function publicError(answer: HttpError): PublicError {
  const { status, errorCode, expose } = answer;
  return {
    status,
    errorCode,
    message: expose ? answer.message : statusText(status),
    errors: expose ? answer.errors : [],
  };
}

export function debugError(answer: HttpError, thrown: unknown): PublicError {
  const { message, stack } = isRecord(thrown) ? thrown : { message: thrown, stack: undefined };
  return {
    ...publicError(answer),
    ...(!answer.expose && typeof message === 'string' && { message }),
    stackTrace: typeof stack === 'string' ? stack : answer.stack,
    cause: causeOf(thrown),
  };
}

export function envelope({ errorCode, message, errors, stackTrace, cause }: PublicError): object {
  return { responseStatus: { errorCode, message, errors, stackTrace, cause } };
}

/** RFC 9457, with the envelope's fields as extension members. */
export function problemDetails({ status, message, ...extensions }: PublicError): object {
  return { type: 'about:blank', title: statusText(status), status, detail: message, ...extensions };
}

export function errorPage({ status, message, errors, stackTrace, cause }: PublicError): string {
  const title = `${status} ${escapeHtml(statusText(status))}`;
  const items = errors.map((error) => `<li>${escapeHtml(error.message)}</li>`);
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>${title}</title>
<style>body{font:1rem/1.5 system-ui,sans-serif;max-width:40rem;margin:12vh auto;padding:0 1rem;overflow-wrap:anywhere}pre{overflow:auto}</style>
<main>
<h1>${title}</h1>
${items.length > 1 ? `<ul>${items.join('')}</ul>` : `<p>${escapeHtml(message)}</p>`}
${status === 503 ? '<p>Go back, and try again in a moment.</p>' : ''}${cause === undefined ? '' : `<p>Cause: ${escapeHtml(cause)}</p>`}${stackTrace === undefined ? '' : `<pre>${escapeHtml(stackTrace)}</pre>`}
</main>
</html>
`;
}
