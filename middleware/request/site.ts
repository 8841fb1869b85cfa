import type { Request } from 'express';
import { fieldOf } from '../../lib/http/fields';
import { localUrl, queryOf } from '../../lib/http/local-url';

/** Whether an absolute URL names the host that this request was sent to. */
export function isThisSite(req: Request, url: string): boolean {
  if (!URL.canParse(url)) return false;
  const { host, protocol } = new URL(url);
  if (protocol !== 'https:' && (protocol !== 'http:' || req.secure)) return false;
  const own = `${protocol}//${requestedHost(req)}`;
  return URL.canParse(own) && new URL(own).host === host;
}

/** The page on this site from which a script or form made the request, if the browser says. */
export function referringPage(req: Request): string | undefined {
  const { 'hx-current-url': page = req.headers.referer, 'sec-fetch-site': site } = req.headers;
  if (typeof page !== 'string' || !URL.canParse(page)) return undefined;
  if (site !== 'same-origin' && !isThisSite(req, page)) return undefined;
  const { pathname, search, hash } = new URL(page);
  return localUrl(pathname + search + hash);
}

/** From the body, the URL, or the URL of the login page that holds the form. */
export function returnUrlOf(req: Request): string | undefined {
  const inQueryOf = (url = ''): unknown => fieldOf(Object.fromEntries(queryOf(url)), 'returnUrl');
  return localUrl(
    fieldOf(req.body, 'returnUrl') ?? inQueryOf(req.originalUrl) ?? inQueryOf(referringPage(req)),
  );
}

/** A value in the request's URL, whatever query parser the app has set. */
export const queryValue = (req: Request, name: string): string | undefined =>
  queryOf(req.originalUrl).get(name) ?? undefined;

/** Express 5's `req.host`, which Express 4 gives without the port. */
function requestedHost(req: Request): string {
  const trusts = (req as Partial<Request>).app?.get('trust proxy fn') as
    ((address: unknown, hop: number) => boolean) | undefined;
  const forwarded = trusts?.(req.socket.remoteAddress, 0) ? req.get('x-forwarded-host') : undefined;
  return forwarded?.split(',')[0]?.trim() ?? req.headers.host ?? '';
}
