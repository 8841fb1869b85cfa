import type { NextFunction, Request, Response } from 'express';
import type { Request as RouteRequest, Response as RouteResponse } from 'express-serve-static-core';
import { asError } from '../../lib/errors/recognise';
import { refuseUncalled, setupError } from '../../lib/options/check';
import type { Uninferred } from '../../lib/values';
import type { Knowing, Untyped } from '../request/middleware';

/** The type that the handler names, or else the one that its route gives. */
type Or<Named, FromRoute> = [Named] extends [never] ? FromRoute : Named;

/**
 * Sends whatever a handler throws or rejects with to the error handler. Express 4 needs it for
 * async handlers. On both versions it also stops a thrown `undefined` from passing to the next route.
 *
 * @example
 * app.get('/tasks', asyncHandler(async (req, res) => { res.json(await tasks.all()); }));
 */
export function asyncHandler<
  Req = never,
  Res = never,
  Params = Request['params'],
  ResBody = Untyped,
  Body = Untyped,
  Query = Request['query'],
  Locals extends Record<string, Untyped> = Record<string, Untyped>,
  Known = unknown,
>(
  handler: (
    req: Or<Req, Request<Params, ResBody, Body, Query, Locals> & Known>,
    res: Or<Res, Response<ResBody, Locals>>,
    next: NextFunction,
  ) => unknown,
): (
  req: Or<Uninferred<Req>, RouteRequest<Params, ResBody, Body, Query, Locals> & Knowing<Known>>,
  res: Or<Uninferred<Res>, RouteResponse<ResBody, Locals>>,
  next: NextFunction,
) => void {
  refuseUncalled('asyncHandler', handler);
  if (typeof handler !== 'function') throw setupError('asyncHandler', 'pass the handler function.');

  return function asyncHandler(req, res, next) {
    new Promise((resolve) => resolve(handler(req as never, res, next))).catch((thrown: unknown) => {
      next(asError(thrown));
    });
  };
}
