import { HttpError } from '../../lib/errors/http-error';
import { refuseUncalled } from '../../lib/options/check';
import { namedMiddleware, type Middleware } from '../request/middleware';
import { requestLine } from '../request/response';

/**
 * Gives a request that no route answered a 404 in the format of every other error.
 *
 * @example
 * app.use(notFound(), errorHandler());
 */
export function notFound(): Middleware;
export function notFound(mistake?: unknown): Middleware {
  refuseUncalled('notFound', mistake);
  return namedMiddleware('notFound', (req, res, next) => {
    // Some handlers answer and call next() as well.
    if (!res.headersSent) next(HttpError.notFound(`No route matches ${requestLine(req)}`));
  });
}
