import type { Request, Response } from 'express';
import { envelope, publicError } from '../../lib/errors/formats';
import type { HttpError } from '../../lib/errors/http-error';
import { reasonOf } from '../../lib/errors/reasons';
import { explainRefusal } from './explain';
import { beforeEnd, discardContent, isWholeResponse } from './response';
import { requestSlot } from './state';

const lastRefusal = requestSlot<HttpError>();

/** Every refusal passes here on its way to the app's error handler. */
export function noteRefusal(req: Request, res: Response, refusal: HttpError): void {
  if (lastRefusal.get(req) === refusal) return;
  lastRefusal.set(req, refusal);
  explainRefusal(req, res, reasonOf(refusal));
  if (isWholeResponse(res) && Object.keys(refusal.headers).length > 0) keepHeaders(res, refusal);
}

/** NestJS and most hand-written handlers send the status, but not `Retry-After` or a challenge. */
function keepHeaders(res: Response, { status, headers }: HttpError): void {
  beforeEnd(res, 'refusal-headers', (end, args) => {
    if (res.statusCode === status && !res.headersSent) {
      for (const [name, value] of Object.entries(headers))
        if (!res.hasHeader(name)) res.setHeader(name, value);
    }
    end(...args);
  });
}

/** Refuses a request that is already on its way to the app's handler. */
export function replaceAnswer(res: Response, refusal: HttpError, applies = () => true): void {
  beforeEnd(res, 'late-refusal', (end, args) => {
    if (res.headersSent || !applies()) {
      end(...args);
      return;
    }
    explainRefusal(res.req, res, reasonOf(refusal));
    discardContent(res);
    res.statusCode = refusal.status;
    res.setHeader('Content-Type', 'application/json; charset=utf-8');
    res.setHeader('Cache-Control', 'no-store');
    end(JSON.stringify(envelope(publicError(refusal))));
  });
}
