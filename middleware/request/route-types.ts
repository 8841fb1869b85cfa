// Teaches Express's types that `req.user` is defined in the handlers that follow a guard.
import type {
  NextFunction,
  Request,
  RequestHandler,
  Response,
  RouteParameters,
} from 'express-serve-static-core';
import './identity-type';
import type { Adding, Knowing, Untyped } from './middleware';

declare const IS_GUARD: unique symbol;

/** A middleware that lets no anonymous request through. */
export type Guard<Res = unknown> = Adding<unknown, Res> & { readonly [IS_GUARD]: true };

interface WithUser {
  user: Express.User;
}

/**
 * Rules an overload out before TypeScript has typed the handlers' parameters, which it does only
 * once. Otherwise a route without a guard could keep the types of one that has a guard.
 */
type IfGuard<G> = G extends { readonly [IS_GUARD]: true } ? unknown : never;

type GuardedHandler<P, ResBody, ReqBody, ReqQuery, Locals extends Record<string, Untyped>> = (
  req: Request<P, ResBody, ReqBody, ReqQuery, Locals> & WithUser & Knowing<WithUser>,
  res: Response<ResBody, Locals>,
  next: NextFunction,
) => unknown;

declare module 'express-serve-static-core' {
  interface IRouterMatcher<T> {
    <
      Route extends string,
      G = undefined,
      P = RouteParameters<Route>,
      ResBody = Untyped,
      ReqBody = Untyped,
      ReqQuery = Request['query'],
      Locals extends Record<string, Untyped> = Record<string, Untyped>,
    >(
      this: IfGuard<G>,
      path: Route,
      guard: G & RequestHandler<P, ResBody, ReqBody, ReqQuery, Locals>,
      ...handlers: GuardedHandler<P, ResBody, ReqBody, ReqQuery, Locals>[]
    ): T;
    <
      Route extends string,
      G = undefined,
      P = RouteParameters<Route>,
      ResBody = Untyped,
      ReqBody = Untyped,
      ReqQuery = Request['query'],
      Locals extends Record<string, Untyped> = Record<string, Untyped>,
    >(
      this: IfGuard<G>,
      path: Route,
      before: RequestHandler<P, ResBody, ReqBody, ReqQuery, Locals>,
      guard: G & RequestHandler<P, ResBody, ReqBody, ReqQuery, Locals>,
      ...handlers: GuardedHandler<P, ResBody, ReqBody, ReqQuery, Locals>[]
    ): T;
  }

  interface IRouterHandler<T, Route> {
    <
      G = undefined,
      P = RouteParameters<Route & string>,
      ResBody = Untyped,
      ReqBody = Untyped,
      ReqQuery = Request['query'],
      Locals extends Record<string, Untyped> = Record<string, Untyped>,
    >(
      this: IfGuard<G>,
      guard: G & RequestHandler<P, ResBody, ReqBody, ReqQuery, Locals>,
      ...handlers: GuardedHandler<P, ResBody, ReqBody, ReqQuery, Locals>[]
    ): T;
    <
      G = undefined,
      P = RouteParameters<Route & string>,
      ResBody = Untyped,
      ReqBody = Untyped,
      ReqQuery = Request['query'],
      Locals extends Record<string, Untyped> = Record<string, Untyped>,
    >(
      this: IfGuard<G>,
      before: RequestHandler<P, ResBody, ReqBody, ReqQuery, Locals>,
      guard: G & RequestHandler<P, ResBody, ReqBody, ReqQuery, Locals>,
      ...handlers: GuardedHandler<P, ResBody, ReqBody, ReqQuery, Locals>[]
    ): T;
  }
}
