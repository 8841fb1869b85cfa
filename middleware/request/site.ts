import type { Request } from 'express';
import { fieldOf } from '../../lib/http/fields';
import { localUrl, queryOf, urlOn } from '../../lib/http/local-url';
import { isThisSite } from './host';
import { realmOf } from './realm';
import { requestSlot } from './state';

/** The page on this site from which a script or form made the request, if the browser says. */
export function referringPage(req: Request): string | undefined {
  const { 'hx-current-url': page = req.headers.referer, 'sec-fetch-site': site } = req.headers;
  if (typeof page !== 'string' || !URL.canParse(page)) return undefined;
  if (site !== 'same-origin' && !isThisSite(req, page)) return undefined;
  const { pathname, search, hash } = new URL(page);
  return localUrl(pathname + search + hash);
}

/** The `trustedOrigins` of the auth routes that serve the request, which may differ from the realm's. */
export const routeOrigins = requestSlot<ReadonlySet<string>>({ endsWithRealm: true });

/** The value as a URL that a login or a logout may end at: on this site, or on a trusted origin. */
export function returnUrlIn(req: Request, value: unknown): string | undefined {
  const origins = routeOrigins.get(req) ?? realmOf(req)?.csrf.origins;
  return localUrl(value) ?? (origins && urlOn(origins, value));
}

/** From the body, the URL, or the URL of the login page that holds the form. */
export function returnUrlOf(req: Request): string | undefined {
  const inQueryOf = (url = ''): unknown => fieldOf(Object.fromEntries(queryOf(url)), 'returnUrl');
  return returnUrlIn(
    req,
    fieldOf(req.body, 'returnUrl') ?? inQueryOf(req.originalUrl) ?? inQueryOf(referringPage(req)),
  );
}

/** A value in the request's URL, whatever query parser the app has set. */
export const queryValue = (req: Request, name: string): string | undefined =>
  queryOf(req.originalUrl).get(name) ?? undefined;
