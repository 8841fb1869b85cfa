import type { Request, Response } from 'express';
import { debugLog } from '../../lib/debug';
import { onHeaders } from './packages';
import { isWholeResponse, requestLine } from './response';
import { stateOf } from './state';

/** Notes why a credential did not count. It is told only if the request stays anonymous. */
export function explainAnonymous(req: Request, res: Response | undefined, reason: string): void {
  const state = stateOf(req);
  const isFirst = state.whyAnonymous === undefined;
  (state.whyAnonymous ??= []).push(reason);
  if (isFirst && state.whyRefused === undefined) logWhenAnswered(req, res);
}

export function explainRefusal(req: Request, res: Response | undefined, reason: string): void {
  const state = stateOf(req);
  const isFirst = state.whyRefused === undefined && state.whyAnonymous === undefined;
  state.whyRefused = reason;
  if (isFirst || !isWholeResponse(res)) logWhenAnswered(req, res);
}

/** One line for each request, so it waits until every middleware has had its say. */
function logWhenAnswered(req: Request, res: Response | undefined): void {
  const debug = debugLog();
  if (!debug.enabled) return;

  function log(): void {
    const { whyRefused, whyAnonymous = [] } = stateOf(req);
    if (whyRefused === undefined && req.user) return;
    const verdict =
      whyRefused === undefined ? `anonymous: ${whyAnonymous.join('; ')}` : `refused: ${whyRefused}`;
    // A stranger's text must not start a line of its own or drive a terminal.
    debug('%s', `${requestLine(req)} ${verdict}`.replace(/[\p{C}\p{Zl}\p{Zp}]/gu, '?'));
  }
  if (isWholeResponse(res) && !res.headersSent) onHeaders()(res, log);
  else log();
}
