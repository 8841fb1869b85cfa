import type { Request, Response } from 'express';
import { envelope, errorPage, problemDetails, type PublicError } from '../../lib/errors/formats';
import type { HttpError } from '../../lib/errors/http-error';
import { callerKindOf } from '../../lib/http/caller';
import type { Awaitable } from '../../lib/values';
import { discardContent } from '../request/response';

/** Returns the HTML of an error page, or nothing for the built-in one. It must escape the text. */
export type RenderPage = (error: PublicError, req: Request) => Awaitable<string | undefined>;

export interface Content {
  readonly type: string;
  readonly text: string;
}

const JSON_TYPE = 'application/json';
const PROBLEM_TYPE = 'application/problem+json';

export async function errorContent(
  req: Request,
  { body }: HttpError,
  shown: PublicError,
  renderPage?: RenderPage,
): Promise<Content> {
  if (typeof body === 'string') return { type: 'text/plain', text: body };
  if (body !== undefined) return { type: JSON_TYPE, text: JSON.stringify(body) };

  if (callerKindOf(req.headers) === 'navigation') {
    const page: unknown = await renderPage?.(shown, req);
    return { type: 'text/html', text: typeof page === 'string' ? page : errorPage(shown) };
  }
  return req.accepts(JSON_TYPE, PROBLEM_TYPE) === PROBLEM_TYPE
    ? { type: PROBLEM_TYPE, text: JSON.stringify(problemDetails(shown)) }
    : { type: JSON_TYPE, text: JSON.stringify(envelope(shown)) };
}

/** Comes before the app's handlers, so that the headers which they set are kept. */
export function clearForError(res: Response): void {
  discardContent(res);
  res.setHeader('Cache-Control', 'no-store');
}

export function writeError(res: Response, answer: HttpError, { type, text }: Content): void {
  res.status(answer.status).vary('Accept');
  res.set({
    'Content-Type': `${type}; charset=utf-8`,
    'X-Content-Type-Options': 'nosniff',
    ...answer.headers,
    'Content-Length': String(Buffer.byteLength(text)),
  });
  res.end(text);
}
