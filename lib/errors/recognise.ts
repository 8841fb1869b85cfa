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

/** The answer that anything thrown deserves. */
export function toHttpError(error: unknown): HttpError {
  if (error instanceof HttpError) return error;
  const known = isRecord(error)
    ? (asTokenException(error) ??
      fromNest(error) ??
      fromBoom(error) ??
      fromMulter(error) ??
      withOwnStatus(error))
    : undefined;
  return known ?? new HttpError(500, undefined, { cause: error });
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
  if (isErrorStatus(error.status) || isErrorStatus(error.statusCode)) return undefined;
  const { name, code, field, message, stack } = error;
  const isCutShort = message === 'Unexpected end of file' && String(stack).includes('Multipart');
  if (isCutShort || BROKEN_MULTIPART.has(message))
    return new HttpError(400, `The form could not be read: ${String(message)}`, { cause: error });
  if (name !== 'MulterError') return undefined;
  const where = typeof field === 'string' && field !== '' ? `: ${field.slice(0, 100)}` : '';
  const status = TOO_LARGE_FOR_MULTER.has(code) ? 413 : 400;
  return new HttpError(status, `${String(message)}${where}`, { cause: error });
}

function withOwnStatus(error: Thrown): HttpError | undefined {
  // Many apps keep a word in `status`, such as 'fail'.
  const status = [error.status, error.statusCode].find(isErrorStatus);
  if (status === undefined || describesUpstreamReply(error)) return undefined;
  return new HttpError(status, publicMessage(error), { headers: headersOf(error), cause: error });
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
