import { types } from 'node:util';
import { NOT_JSON } from '../http/json-text';
import { isList, isRecord } from '../values';
import { HttpError, isErrorStatus, type ResponseHeaders } from './http-error';
import { asTokenException } from './token-errors';

type Thrown = Record<string, unknown>;

const HTTP_CLIENT_FIELDS = ['response', 'request', 'isAxiosError', '$metadata', 'moreInfo'];
/** Apps give their own errors a request id too. The SDKs of Stripe, AWS and OpenAI add one of these. */
const BESIDE_UPSTREAM_ID = ['headers', 'raw', 'retryable', 'error'];

const TOO_LARGE_FOR_MULTER = new Set<unknown>(['LIMIT_FILE_SIZE', 'LIMIT_FIELD_VALUE']);
/** multer passes these on from busboy, as plain errors. */
const BROKEN_MULTIPART = new Set<unknown>([
  'Multipart: Boundary not found',
  'Malformed content type',
  'Malformed part header',
  'Unexpected end of form',
]);

/** Express reads a falsy value, `'route'` and `'router'` as "go on", so only objects travel as they are. */
export function asError(thrown: unknown): Error {
  if (typeof thrown === 'object' && thrown !== null) return thrown as Error;
  return new Error(`A value that is not an Error was thrown: ${String(thrown)}`);
}

/**
 * The answer that anything thrown deserves. As in Express, the error's own status comes first, and
 * then a 4xx or 5xx that is on the response already. Both beat the usual status for its kind.
 */
export function toHttpError(error: unknown, responseStatus?: number): HttpError {
  if (error instanceof HttpError) return error;
  const thrown = isRecord(error) ? error : {};
  const usual = asTokenException(thrown) ?? fromMulter(thrown) ?? fromCelebrate(thrown);
  const own = fromNest(thrown) ?? fromBoom(thrown) ?? withOwnStatus(thrown);
  if (own && !usual) return own;

  // A status that the error has here is another server's, and Express would not ask the response.
  const asksResponse = isErrorStatus(responseStatus) && statusIn(thrown) === undefined;
  const status = own?.status ?? (asksResponse ? responseStatus : undefined) ?? usual?.status ?? 500;
  if (status === usual?.status) return usual;
  // Nobody has said that the error's own message is fit for a client.
  const message = usual?.message ?? (thrown.expose === true ? publicMessage(thrown) : undefined);
  return new HttpError(status, message, { headers: own?.headers, cause: error });
}

/** False for an error that may be a crash, whatever status the response has. */
export function isRefusal(error: unknown): boolean {
  return toHttpError(error).status < 500;
}

/** Its `response` is the body meant for our client, not another server's reply. */
function fromNest(error: Thrown): HttpError | undefined {
  const { getStatus, getResponse, status, response } = error;
  if (typeof getStatus !== 'function' || typeof getResponse !== 'function') return undefined;
  if (!isErrorStatus(status)) return undefined;
  // ValidationPipe gives a list.
  const messages = isRecord(response) && isList(response.message) ? response.message : [];
  const message = messages.filter((each) => typeof each === 'string').join('; ');
  return new HttpError(status, message || publicMessage(error), { cause: error });
}

function fromBoom(error: Thrown): HttpError | undefined {
  const { isBoom, output, data } = error;
  if (isBoom !== true || !isRecord(output) || !isErrorStatus(output.statusCode)) return undefined;
  // Wreck, hapi's HTTP client, reports another server's reply as a Boom.
  if (isRecord(data) && data.isResponseError === true) return undefined;
  const message = isRecord(output.payload) ? publicMessage(output.payload) : undefined;
  return new HttpError(output.statusCode, message, { headers: headersOf(output), cause: error });
}

function fromMulter(error: Thrown): HttpError | undefined {
  if (statusIn(error) !== undefined) return undefined;
  const { name, code, field, message, stack } = error;
  const isCutShort = message === 'Unexpected end of file' && String(stack).includes('Multipart');
  if (isCutShort || BROKEN_MULTIPART.has(message))
    return new HttpError(400, `The form could not be read: ${String(message)}`, { cause: error });
  if (name !== 'MulterError') return undefined;
  const where = typeof field === 'string' && field !== '' ? `: ${field.slice(0, 100)}` : '';
  const status = TOO_LARGE_FOR_MULTER.has(code) ? 413 : 400;
  return new HttpError(status, `${String(message)}${where}`, { cause: error });
}

/** celebrate checks only requests. Its errors have no status, and its own handler answers 400. */
function fromCelebrate(error: Thrown): HttpError | undefined {
  if (celebrateFailures(error).length === 0) return undefined;
  return new HttpError(400, 'Validation failed', { cause: error });
}

/** Joi's errors, one for each part of the request that failed. */
export function celebrateFailures({ details }: Thrown): Thrown[] {
  const parts: unknown[] = types.isMap(details) ? [...details.values()] : [];
  return parts.filter(isRecord).filter((part) => part.isJoi === true);
}

function withOwnStatus(error: Thrown): HttpError | undefined {
  const status = statusIn(error);
  if (status === undefined || describesUpstreamReply(error)) return undefined;
  return new HttpError(status, publicMessage(error), { headers: headersOf(error), cause: error });
}

/** `httpCode` is the name in routing-controllers and formidable. */
function statusIn({ status, statusCode, httpCode, type, code }: Thrown): number | undefined {
  // Only Feathers's `code` is known to be a status: databases and SDKs number their errors too.
  const ofFeathers = type === 'FeathersError' ? code : undefined;
  // Many apps keep a word in `status`, such as 'fail'.
  return [status, statusCode, httpCode, ofFeathers].find(isErrorStatus);
}

/** Another server's 401 or 404 says nothing about the request that our client made. */
function describesUpstreamReply(error: Thrown): boolean {
  // http-errors sets `expose`: that status was chosen for our client.
  if (typeof error.expose === 'boolean') return false;
  const { headers, code } = error;
  const hasAny = (fields: string[]): boolean => fields.some((field) => field in error);
  return (
    hasAny(HTTP_CLIENT_FIELDS) ||
    (hasAny(['requestId', 'requestID']) && hasAny(BESIDE_UPSTREAM_ID)) ||
    (typeof code === 'string' && code.startsWith('UND_ERR')) ||
    (isRecord(headers) && ('date' in headers || typeof headers.get === 'function'))
  );
}

function headersOf({ headers }: Thrown): ResponseHeaders | undefined {
  return isRecord(headers) ? (headers as ResponseHeaders) : undefined;
}

function publicMessage(error: Thrown): string | undefined {
  // JSON.parse quotes the text around the mistake, which may be a password.
  if (error.type === 'entity.parse.failed') {
    const looksLikeUtf16 = typeof error.body === 'string' && error.body.includes('\0');
    return looksLikeUtf16
      ? `${NOT_JSON}: it looks like UTF-16. Send UTF-8, or add "; charset=utf-16" to the Content-Type.`
      : NOT_JSON;
  }
  const { message } = error;
  return error.expose !== false && typeof message === 'string' && message !== ''
    ? message
    : undefined;
}
