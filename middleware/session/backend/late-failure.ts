import type { NextFunction, Request, Response } from 'express';
import { failureLog } from '../../../lib/logging';
import { isWholeResponse, requestLine } from '../../request/response';

const log = failureLog('sessionAuth');

/**
 * Reports a failure that comes after `sessionAuth` has passed the request on. It never throws:
 * outside Express, nothing would catch it.
 */
export function reportLate(
  req: Request,
  error: unknown,
  res?: Response,
  next?: NextFunction,
): void {
  // `req.next` belongs to the router that is running, whose error handlers come first.
  const canAnswer = isWholeResponse(res) && !res.headersSent && !res.destroyed;
  const report = req.next ?? (canAnswer ? next : undefined);
  try {
    report?.(error);
    if (report) return;
  } catch {
    if (isWholeResponse(res)) res.destroy();
  }
  log(`${requestLine(req)}: its session failed`, error);
}
