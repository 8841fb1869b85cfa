import type { Request } from 'express';

/** Whether an absolute URL names the host that this request was sent to. */
export function isThisSite(req: Request, url: string): boolean {
  if (!URL.canParse(url)) return false;
  const { host, protocol } = new URL(url);
  if (protocol !== 'https:' && (protocol !== 'http:' || req.secure)) return false;
  const own = `${protocol}//${requestedHost(req)}`;
  return URL.canParse(own) && new URL(own).host === host;
}

/** Express 5's `req.host`, which Express 4 gives without the port. */
function requestedHost(req: Request): string {
  const trusts = (req as Partial<Request>).app?.get('trust proxy fn') as
    ((address: unknown, hop: number) => boolean) | undefined;
  const forwarded = trusts?.(req.socket.remoteAddress, 0) ? req.get('x-forwarded-host') : undefined;
  return forwarded?.split(',')[0]?.trim() ?? req.headers.host ?? '';
}
