import { AuthenticationException } from '../../../../lib/errors/exceptions';
import { because } from '../../../../lib/errors/reasons';
import { whyAnonymous } from '../../../guards/guard';
import { callerOf } from '../../../request/caller';
import type { FeatureFactory } from '../../feature';
import { describeCaller, findOwnCaller } from '../../own-caller';

export const whoAmI: FeatureFactory = (kit) => ({
  routes: [
    {
      method: 'get',
      path: '/',
      summary: 'Says who is signed in',
      async handle(req, res) {
        // Unlike a guard, it looks past a stale `Authorization` header to the session.
        const caller = callerOf(req) ?? (await findOwnCaller(req, kit));
        if (!caller) throw because(new AuthenticationException(), whyAnonymous(req));
        res.json(describeCaller(caller));
      },
    },
  ],
});
