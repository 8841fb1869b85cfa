import type { Request, Response } from 'express';
import { pathOf } from '../../lib/http/local-url';

const CONTENT_HEADERS = [
  'Content-Disposition',
  'Content-Encoding',
  'Content-Language',
  'Content-Length',
  'Content-Range',
  'Content-Type',
  'ETag',
  'Last-Modified',
  'Location',
];

/** Drops what described the answer that is being replaced. CORS and security headers stay. */
export function discardContent(res: Response): void {
  for (const name of CONTENT_HEADERS) res.removeHeader(name);
  res.statusMessage = '';
}

/** Without the query, which can hold a token. */
export function requestLine(req: Request): string {
  return `${req.method} ${pathOf(req.originalUrl)}`;
}

/** A request through a forward proxy names the whole URL, and `OPTIONS *` names none. */
export function requestPath({ originalUrl: url }: Request): string {
  if (url.startsWith('/')) return pathOf(url);
  return URL.canParse(url) ? new URL(url).pathname : '/';
}

/** Puts `intercept` in front of `res.end`; it is handed the original. */
export function interceptEnd(
  res: Response,
  intercept: (end: (...args: unknown[]) => void, args: unknown[]) => void,
): void {
  const end = res.end.bind(res) as (...args: unknown[]) => void;
  res.end = (...args: unknown[]) => {
    intercept(end, args);
    return res;
  };
}

/** For a WebSocket, Socket.IO passes a stand-in that takes only headers, and other recipes pass `{}`. */
export function isWholeResponse(res: object | undefined): res is Response {
  return typeof (res as Partial<Response> | undefined)?.getHeaders === 'function';
}

/** `res.append`, which only Express has. */
export function appendCookie(res: Response, cookie: string): void {
  res.setHeader('Set-Cookie', [res.getHeader('Set-Cookie') ?? [], cookie].flat().map(String));
}
