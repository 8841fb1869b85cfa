import type { Request, Response } from 'express';
import { audit } from '../../../../lib/audit';
import { digest } from '../../../../lib/digest';
import { HttpError } from '../../../../lib/errors/http-error';
import { OutsideSessions } from '../../../../lib/providers/outside-sessions';
import { ProviderError } from '../../../../lib/providers/provider';
import { returnUrlIn } from '../../../request/site';
import { endOtherLogin } from '../../end-login';
import type { Flow } from './login';
import { paramsOf } from './params';

const SEEN = 'logout-messages';
const SEEN_FOR = 30 * 86_400_000;

/** `/providers/<name>/logout`: the provider ends our sessions, or answers our request to end its own. */
export async function receiveLogout(
  req: Request,
  res: Response,
  { kit, provider, log }: Flow,
): Promise<void> {
  const rawQuery = req.method === 'POST' ? undefined : req.originalUrl.replace(/^[^?]*\??/, '');
  const { ends, redirect, returnUrl } =
    (await provider.receiveLogout?.({ params: paramsOf(req), rawQuery }).catch((cause: unknown) => {
      if (cause instanceof ProviderError || (cause instanceof HttpError && cause.status === 503)) {
        throw HttpError.serviceUnavailable(undefined, { cause });
      }
      log(`A logout message for "${provider.name}" was refused`, cause);
      throw HttpError.badRequest(
        'The logout message is not valid, or is not signed by the provider',
      );
    })) ?? {};

  const { store, clock } = kit.servicesFor(req);
  const messageId = ends?.messageId && digest(provider.name, ends.messageId);
  // A replayed message must not end a later login.
  if (ends && !(messageId && (await store.get(SEEN, messageId)))) {
    for (const ours of await new OutsideSessions(store, clock).find(provider.name, ends)) {
      if (await endOtherLogin(req, kit, ours))
        audit({ type: 'logout', userId: ours.userId, by: 'provider', ip: req.ip });
    }
    if (messageId) await store.swap(SEEN, messageId, undefined, { value: '1', ttl: SEEN_FOR });
  }
  if (returnUrl !== undefined) res.redirect(303, returnUrlIn(req, returnUrl) ?? '/');
  else if (redirect) res.redirect(303, redirect);
  else res.status(200).end();
}
