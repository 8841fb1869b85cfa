import type { Request, Response } from 'express';
import { audit } from '../../../../lib/audit';
import { inSeconds } from '../../../../lib/clock';
import { HttpError } from '../../../../lib/errors/http-error';
import { queryOf } from '../../../../lib/http/local-url';
import type { LogFailure } from '../../../../lib/logging';
import {
  CLOCK_TOLERANCE,
  ProviderError,
  type Arrival,
  type OutsideIdentity,
  type Provider,
} from '../../../../lib/providers/provider';
import { returnUrlOf } from '../../../request/site';
import { isSessionLive } from '../../../session/context';
import type { LoginError } from '../../../signal/login-form';
import { showAppRefusal } from '../../app-refusal';
import type { AuthKit } from '../../feature';
import { backToLoginPage, isFormNavigation } from '../../forms';
import { sessionCaller } from '../../own-caller';
import type { ProvedUser } from '../../proof';
import {
  countAttempt,
  keepAttempt,
  refundAttempt,
  takeAttempt,
  type StartedAttempt,
} from './attempts';
import { paramsOf } from './params';

export interface Flow {
  readonly kit: AuthKit;
  readonly provider: Provider<Request>;
  readonly log: LogFailure;
}

/** `GET /providers/<name>`, and `POST /providers/<name>/link` */
export async function startOutsideLogin(
  req: Request,
  res: Response,
  flow: Flow,
  linkTo?: string,
): Promise<void> {
  const { kit, provider } = flow;
  const returnUrl = returnUrlOf(req);
  const isForced = queryOf(req.originalUrl).get('prompt') === 'login';
  const address = await countAttempt(req, kit);
  if (address === undefined) {
    refuse(req, res, flow, returnUrl, 'too_many_attempts');
    return;
  }
  const started = await provider
    .start(isForced, req)
    .catch((error: unknown) => refuse(req, res, flow, returnUrl, reasonOf(flow, error)));
  if (!started) {
    await refundAttempt(req, kit, address);
    return;
  }

  const { url, ...attempt } = started;
  const startedAt = kit.servicesFor(req).clock();
  await keepAttempt(req, res, kit, {
    ...attempt,
    provider: provider.name,
    startedAt,
    isForced,
    returnUrl,
    linkTo,
    address,
  });
  if (linkTo === undefined || isFormNavigation(req)) res.redirect(303, url);
  else res.json({ url });
}

/** `/providers/<name>/callback` */
export async function finishOutsideLogin(req: Request, res: Response, flow: Flow): Promise<void> {
  const { kit, provider } = flow;
  const params = paramsOf(req);
  const attempt = await takeAttempt(
    req,
    res,
    kit,
    provider.name,
    params.get(provider.stateParameter) ?? undefined,
  );
  const fail = (reason: LoginError): void => refuse(req, res, flow, attempt?.returnUrl, reason);
  if (!attempt) {
    fail('login_expired');
    return;
  }

  const arrival = await provider
    .finish(params, attempt, req)
    .then((each) => withCheckedTime(each, attempt, kit.servicesFor(req).clock()))
    .catch((error: unknown) => fail(reasonOf(flow, error)));
  if (!arrival) return;

  const { identity, login: outside } = arrival;
  const { linkTo, returnUrl } = attempt;
  let proved;
  try {
    if (linkTo !== undefined) {
      // Read again, because a reset may have ended the session while the provider was answering.
      if (sessionCaller(req)?.identity.id !== linkTo || !(await isSessionLive(req))) {
        fail('login_expired');
        return;
      }
      await kit.accounts?.link(linkTo, identity);
      res.redirect(303, returnUrl ?? '/');
      return;
    }
    proved = await userFor(req, kit, identity);
  } catch (error) {
    if (kit.accounts && error instanceof HttpError && error.status === 409)
      fail(linkTo === undefined ? 'account_exists' : 'already_linked');
    else showAppRefusal(req, res, error, { isForm: true, returnUrl });
    return;
  }
  if (!proved) {
    fail('no_account');
    return;
  }
  await kit.completeLogin(req, res, { ...proved, method: provider.name, returnUrl, outside });
}

async function userFor(
  req: Request,
  { accounts, options }: AuthKit,
  identity: OutsideIdentity,
): Promise<ProvedUser | undefined> {
  if (accounts) return accounts.byOutsideIdentity(identity);
  const user = await options.mapUser?.(identity, req);
  return user ? { user } : undefined;
}

/** The demand to ask again travels in a URL, where the user could have removed it. */
function withCheckedTime(
  { identity, login }: Arrival,
  { isForced, startedAt }: StartedAttempt,
  now: number,
): Arrival {
  const seconds = inSeconds(now);
  if (!isForced)
    return {
      identity,
      login: { ...login, authTime: login.authTime && Math.min(login.authTime, seconds) },
    };
  if ((login.authTime ?? 0) * 1000 < startedAt - CLOCK_TOLERANCE)
    throw new Error('The provider did not ask the user again');
  // By our own clock, so that a provider's slow one cannot make the guard ask for ever.
  return { identity, login: { ...login, authTime: seconds } };
}

function reasonOf({ provider, log }: Flow, error: unknown): LoginError {
  const reason = error instanceof ProviderError ? error.reason : 'provider_failed';
  if (reason !== 'provider_refused') log(`A login through "${provider.name}" failed`, error);
  return reason;
}

function refuse(
  req: Request,
  res: Response,
  { provider }: Flow,
  returnUrl: string | undefined,
  error: LoginError,
): void {
  audit({ type: 'login-failed', method: provider.name, reason: error, ip: req.ip });
  backToLoginPage(req, res, { returnUrl, error });
}
