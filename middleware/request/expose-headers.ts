import type { Request, Response } from 'express';
import type { CsrfCheck } from './csrf';
import { onHeaders } from './packages';
import { isWholeResponse } from './response';

const OURS = /^(x-(login|logout|session)-|x-access-removed$|(retry-after|www-authenticate)$)/;

/** Lets a script on a trusted origin read our headers, beside those that the app's `cors` exposes. */
export function exposeHeaders(req: Request, res: Response, { trusts }: CsrfCheck): void {
  if (req.headers.origin === undefined || !trusts(req) || !isWholeResponse(res)) return;
  onHeaders()(res, () => {
    const exposed = String(res.getHeader('Access-Control-Expose-Headers') ?? '');
    const names = res.getHeaderNames().filter((name) => OURS.test(name) && !exposed.includes(name));
    if (names.length > 0)
      res.setHeader(
        'Access-Control-Expose-Headers',
        [exposed, ...names].filter(Boolean).join(', '),
      );
  });
}
