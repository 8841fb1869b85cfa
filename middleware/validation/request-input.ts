import type { Request } from 'express';
import { HttpError } from '../../lib/errors/http-error';
import { isRecord } from '../../lib/values';
import { refuseJsonSentAsForm } from '../request/mislabelled-body';

export type InputPart = 'params' | 'query' | 'body';

const FORM_TYPES = ['urlencoded', 'multipart'];

export function inputOf(
  req: Request,
  part: InputPart,
): { input: unknown; source: 'json' | 'text' } {
  if (part !== 'body') return { input: req[part], source: 'text' };
  const body: unknown = req.body;
  refuseUnread(req, body);
  refuseJsonSentAsForm(req);
  return { input: body === undefined ? {} : body, source: req.is(FORM_TYPES) ? 'text' : 'json' };
}

export function replaceInput(req: Request, part: InputPart, value: unknown): void {
  // In Express 5 `req.query` is a getter.
  if (part === 'query')
    Object.defineProperty(req, part, {
      value,
      writable: true,
      configurable: true,
      enumerable: true,
    });
  else (req as Record<InputPart, unknown>)[part] = value;
}

/** Express 4's parsers leave `{}` behind for a body that they skip; Express 5's leave nothing. */
function refuseUnread(req: Request, body: unknown): void {
  if (
    req.readableEnded ||
    (body !== undefined && !(isRecord(body) && Object.keys(body).length === 0))
  )
    return;
  const {
    'content-length': length,
    'transfer-encoding': chunked,
    'content-type': type,
  } = req.headers;
  if (!(Number(length) > 0) && chunked === undefined) return;

  // Express's parsers skip the body of a client that has hung up.
  if (!req.socket.readable)
    throw HttpError.badRequest('The connection closed before the body was read');

  let cause = 'Send it with Content-Type: application/json, or as a form.';
  if (type === undefined) cause = `It has no Content-Type. ${cause}`;
  else if (req.is(['json', '+json', ...FORM_TYPES])) {
    cause =
      'The server has no parser for its Content-Type: mount parseBody(), or another body parser, before validate().';
  } else cause = `Its Content-Type is not one that the server reads. ${cause}`;
  throw new HttpError(415, `The request body was not read. ${cause}`);
}
