import type { Request, Response } from 'express';
import { AuthenticationException } from '../../../../lib/errors/exceptions';
import { because } from '../../../../lib/errors/reasons';
import { handleOf } from '../../../../lib/session/repository';
import { whyAnonymous } from '../../../guards/guard';
import { callerOf } from '../../../request/caller';
import { timeLeft } from '../../../session/time-left';
import type { FeatureFactory } from '../../feature';
import { describeCaller, findOwnCaller } from '../../own-caller';

export const whoAmI: FeatureFactory = (kit) => ({
  routes: [
    {
      method: 'get',
      path: '/',
      summary: 'Says who is signed in',
      gives: 'user',
      async handle(req, res) {
        // Unlike a guard, it looks past a stale `Authorization` header to the session.
        const caller = callerOf(req) ?? (await findOwnCaller(req, kit));
        if (!caller) throw because(new AuthenticationException(), whyAnonymous(req));
        if (caller.identity.scheme === 'session') describeSession(req, res);
        res.json(describeCaller(caller));
      },
    },
  ],
});

/** In seconds from now and not as dates, because the browser's clock may be wrong. */
function describeSession(req: Request, res: Response): void {
  const left = timeLeft(req);
  if (!left) return;
  const seconds = (span: number): string => String(Math.max(span, 1) / 1_000);
  res.set({
    'X-Login-Id': handleOf(req.sessionID),
    'X-Session-Ends-In': seconds(left.idle),
    'X-Session-Limit-In': seconds(left.limit),
  });
}
