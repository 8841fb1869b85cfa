import type { Request, Response } from 'express';
import { debugLog } from '../../lib/debug';
import { onHeaders } from './packages';
import { isWholeResponse, requestLine } from './response';
import { requestSlot } from './state';

const anonymousReasons = requestSlot<readonly string[]>({ endsWithRealm: true });
const refusalReason = requestSlot<string>();
const isLogDue = requestSlot<true>();

/** Notes why a credential did not count. It is told only if the request stays anonymous. */
export function explainAnonymous(req: Request, res: Response | undefined, reason: string): void {
  anonymousReasons.set(req, [...(anonymousReasons.get(req) ?? []), reason]);
  if (!isLogDue.get(req)) logWhenAnswered(req, res);
}

export function explainRefusal(req: Request, res: Response | undefined, reason: string): void {
  refusalReason.set(req, reason);
  if (!isLogDue.get(req) || !isWholeResponse(res)) logWhenAnswered(req, res);
}

export function anonymousReasonOf(req: Request): string | undefined {
  return anonymousReasons.get(req)?.join('; ');
}

/** One line for each request, so it waits until every middleware has had its say. */
function logWhenAnswered(req: Request, res: Response | undefined): void {
  const debug = debugLog();
  if (!debug.enabled) return;
  isLogDue.set(req, true);

  function log(): void {
    const whyRefused = refusalReason.get(req);
    if (whyRefused === undefined && req.user) return;
    const verdict =
      whyRefused === undefined
        ? `anonymous: ${anonymousReasonOf(req) ?? ''}`
        : `refused: ${whyRefused}`;
    // A stranger's text must not start a line of its own or drive a terminal.
    debug('%s', `${requestLine(req)} ${verdict}`.replace(/[\p{C}\p{Zl}\p{Zp}]/gu, '?'));
  }
  if (isWholeResponse(res) && !res.headersSent) onHeaders()(res, log);
  else log();
}
