import type { IncomingMessage, ServerResponse } from 'node:http';
import type { NextFunction, Request, Response } from 'express';
import { debugLog } from '../../lib/debug';
import { HttpError } from '../../lib/errors/http-error';
import { onHeaders } from './packages';
import { noteRefusal } from './refusal';
import { prepareRequest } from './state';

/** What Express's own types give a body that nothing has checked. */
export type Untyped = Request['body'];

declare const KNOWN: unique symbol;

/** Lets a wrapper such as `asyncHandler` infer what its route knows of the request. It is only a type. */
export interface Knowing<Known> {
  readonly [KNOWN]?: Known;
}

/**
 * Mounts wherever an Express handler does. Unlike `RequestHandler` it says nothing about the body,
 * query or params, so it never erases the types that `validate` gives to the route's handler.
 */
export type Middleware<Req = unknown, Res = unknown> = (
  req: IncomingMessage & Req,
  res: ServerResponse & Res,
  next: (error?: unknown) => void,
) => void;

/**
 * Tells the route's handler what it has added, and still mounts beside any other handler.
 * TypeScript infers from the last signature, and accepts either.
 */
export type Adding<Req, Res = unknown> = Middleware & Middleware<Req, Res>;

export type Handler = (req: Request, res: Response, next: NextFunction) => void;

/** Stack traces and tracing tools show the function's name. */
export function namedMiddleware(name: string, handler: Handler): Middleware {
  if (debugLog().enabled) onHeaders();
  const middleware: Handler = (req, res, next) => {
    prepareRequest(req);
    handler(req, res, (error?: unknown) => {
      if (error instanceof HttpError) noteRefusal(req, res, error);
      next(error);
    });
  };
  return Object.defineProperty(middleware, 'name', { value: name }) as Middleware;
}

/** Runs our own middlewares as a router would. */
export function inOrder([first, ...rest]: readonly Middleware[]): Middleware {
  if (!first) return (_req, _res, next) => next();
  const others = inOrder(rest);
  return (req, res, next) => {
    try {
      first(req, res, (error) => (error ? next(error) : others(req, res, next)));
    } catch (error) {
      next(error);
    }
  };
}
