import type { IncomingMessage, ServerResponse } from 'node:http';
import type { NextFunction, Request, Response } from 'express';
import { debugLog } from '../../lib/debug';
import { HttpError } from '../../lib/errors/http-error';
import type { Identity } from '../../lib/identity';
import { onHeaders } from './packages';
import { noteRefusal } from './refusal';
import { prepareRequest } from './state';

declare global {
  namespace Express {
    interface Request {
      /** Who is calling. Always set behind a guard. */
      identity?: Identity;
    }
  }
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

export type Handler = (req: Request, res: Response, next: NextFunction) => void;

/** Express passes its own request and response, which extend Node's. */
export function asMiddleware(handler: Handler): Middleware {
  return namedMiddleware(handler.name, handler);
}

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
