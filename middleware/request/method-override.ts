import type { Request, Response } from 'express';
import { crossOriginRefusal, isCrossOrigin, type CsrfCheck } from './csrf';
import { replaceAnswer } from './refusal';
import { isWholeResponse } from './response';
import { requestSlot } from './state';

const isWatched = requestSlot<true>();

/**
 * For a request with a credential that browsers attach by themselves. A GET from another origin
 * passes the CSRF check, and `method-override` may then turn it into a write. Such a change is not
 * made, and the answer is a 403. It does not throw, because the code that makes it may be async.
 */
export function refuseLaterWrite(
  req: Request,
  res: Response | undefined,
  isForged: CsrfCheck,
): void {
  const as = (method: unknown): Request =>
    Object.create(req, {
      method: { value: method },
      originalMethod: { value: req.method },
    }) as Request;
  if (!isCrossOrigin(req) || isWatched.get(req) || !isForged(as('POST'))) return;
  isWatched.set(req, true);
  let { method } = req;
  Object.defineProperty(req, 'method', {
    configurable: true,
    enumerable: true,
    get: () => method,
    set(next: string) {
      if (!isForged(as(next))) method = next;
      else if (isWholeResponse(res)) replaceAnswer(res, crossOriginRefusal(req));
    },
  });
}
