import type { Request } from 'express';
import { HttpError } from '../../lib/errors/http-error';
import { LOOPBACK_HOST } from '../../lib/http/remote';

export function checkHttps(
  req: Request,
  requireHttps: boolean | undefined,
  inProduction: boolean,
): void {
  if (req.secure || !(requireHttps ?? (inProduction && !isLoopback(req)))) return;
  throw HttpError.forbidden(
    "Logging in needs HTTPS. If a proxy ends TLS in front of this app, set Express's 'trust proxy' " +
      'and have the proxy send X-Forwarded-Proto.',
  );
}

/** A proxy often names a loopback host too, on behalf of a client that is anywhere. */
function isLoopback(req: Request): boolean {
  const isProxied = ['x-forwarded-proto', 'x-forwarded-for', 'forwarded'].some(
    (name) => name in req.headers,
  );
  return !isProxied && LOOPBACK_HOST.test(req.hostname);
}
