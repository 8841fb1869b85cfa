import type { Request, Response } from 'express';
import type { HttpError } from '../../lib/errors/http-error';
import { reasonOf } from '../../lib/errors/reasons';
import { explainRefusal } from './explain';
import { interceptEnd, isWholeResponse } from './response';
import { stateOf } from './state';

/** Every refusal passes here on its way to the app's error handler. */
export function noteRefusal(req: Request, res: Response, refusal: HttpError): void {
  const state = stateOf(req);
  if (state.refusal === refusal) return;
  state.refusal = refusal;
  explainRefusal(req, res, reasonOf(refusal));
  if (isWholeResponse(res) && Object.keys(refusal.headers).length > 0) keepHeaders(res, refusal);
}

/** NestJS and most hand-written handlers send the status, but not `Retry-After` or a challenge. */
function keepHeaders(res: Response, { status, headers }: HttpError): void {
  interceptEnd(res, (end, args) => {
    if (res.statusCode === status && !res.headersSent) {
      for (const [name, value] of Object.entries(headers))
        if (!res.hasHeader(name)) res.setHeader(name, value);
    }
    end(...args);
  });
}
