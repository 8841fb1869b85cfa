import type { Request, Response } from 'express';
import { audit } from '../../../../lib/audit';
import { inSeconds } from '../../../../lib/clock';
import { HttpError } from '../../../../lib/errors/http-error';
import { localUrl, queryOf, withQuery } from '../../../../lib/http/local-url';
import type { LogFailure } from '../../../../lib/logging';
import {
  CLOCK_TOLERANCE,
  ProviderError,
  type Arrival,
  type OutsideIdentity,
  type Provider,
} from '../../../../lib/providers/provider';
import { metaOf } from '../../../../lib/session/record';
import { OwnCookie } from '../../../request/own-cookie';
import { returnUrlIn, returnUrlOf } from '../../../request/site';
import { isSessionLive } from '../../../session/backend/contract';
import type { LoginError } from '../../../signal/login-form';
import { appAsking, firstUrlOf } from '../../app-links';
import { showAppRefusal } from '../../app-refusal';
import { resumeDelivery } from '../../delivery';
import type { AuthKit } from '../../feature';
import { confirmAt } from '../../form-answers';
import { backToLoginPage, isFormNavigation } from '../../forms';
import { sessionCaller } from '../../own-caller';
import type { ProvedUser } from '../../proof';
import {
  countAttempt,
  isAwaited,
  keepAttempt,
  refundAttempt,
  spendAttempt,
  type StartedAttempt,
} from './attempts';
import { paramsOf } from './params';

/** Set while a login that we started for an unsolicited answer is under way. */
const RESTARTED = new OwnCookie('gatehouse.restarted');
const RESTART_LIFETIME = 60_000;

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
  const app = linkTo === undefined ? appAsking(req, kit.appLinks) : undefined;
  resumeDelivery(req, { app });
  // An app's user who starts over on the login page starts here again.
  const returnUrl = app ? localUrl(firstUrlOf(req)) : returnUrlOf(req);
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
    app,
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
  const state = params.get(provider.stateParameter) ?? undefined;
  const attempt = await spendAttempt(req, res, kit, provider.name, state);
  resumeDelivery(req, { app: attempt?.app });
  const fail = (reason: LoginError): void => refuse(req, res, flow, attempt?.returnUrl, reason);
  if (!attempt) {
    if (provider.isUnsolicited?.(params)) startInstead(req, res, flow, params);
    else if (sessionCaller(req) && !isAwaited(req, provider.name, state))
      // The user has pressed Back, and the browser has repeated the provider's answer.
      res.redirect(303, metaOf(req.session)?.outside?.returnUrl ?? kit.pagesFor(req)?.home ?? '/');
    else fail('login_expired');
    return;
  }
  if (RESTARTED.read(req)) RESTARTED.clear(res);

  const arrival = await provider
    .finish(params, attempt, req)
    .then((each) => withCheckedTime(each, attempt, kit.servicesFor(req).clock()))
    .catch((error: unknown) => fail(reasonOf(flow, error)));
  if (!arrival) return;

  const { linkTo, returnUrl } = attempt;
  const [identity, outside] = [arrival.identity, { ...arrival.login, returnUrl }];
  let proved;
  try {
    if (linkTo !== undefined) {
      // Read again, because a reset may have ended the session while the provider was answering.
      const caller = sessionCaller(req);
      if (
        caller?.identity.id !== linkTo ||
        !(await isSessionLive(req)) ||
        !(await kit.accounts?.link(caller, identity))
      ) {
        fail('login_expired');
        return;
      }
      await arrival.onUser?.(req.user as object);
      if (kit.pagesFor(req))
        confirmAt(res, kit.wordsFor(req), `${returnUrl ?? '/'}#providers`, 'linked');
      res.redirect(303, returnUrl ?? '/');
      return;
    }
    proved = await userFor(req, kit, identity);
    if (proved) await arrival.onUser?.(proved.user);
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

/** An answer that nobody asked for could be anyone's. The provider will answer our own request without asking. */
function startInstead(req: Request, res: Response, flow: Flow, params: URLSearchParams): void {
  const { name, stateParameter } = flow.provider;
  const returnUrl = returnUrlIn(req, params.get(stateParameter));
  if (RESTARTED.read(req) !== name) {
    RESTARTED.set(res, name, RESTART_LIFETIME);
    res.redirect(303, withQuery(`${req.baseUrl}/providers/${name}`, { returnUrl }));
    return;
  }
  RESTARTED.clear(res);
  const cause = new Error(
    'The provider ignores our request. Check that "loginUrl" is its single sign-on URL.',
  );
  refuse(req, res, flow, returnUrl, reasonOf(flow, cause));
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
  arrival: Arrival,
  { isForced, startedAt }: StartedAttempt,
  now: number,
): Arrival {
  const { login, countsAsFresh } = arrival;
  const seconds = inSeconds(now);
  const at = (authTime: number | undefined): Arrival => ({
    ...arrival,
    login: { ...login, authTime },
  });
  if (countsAsFresh && (isForced || !login.authTime)) return at(seconds);
  if (!isForced) return at(login.authTime && Math.min(login.authTime, seconds));
  if (!login.authTime)
    throw new Error(
      'The provider did not say when it asked the user. Have it send "auth_time", or use its preset.',
    );
  if (login.authTime * 1000 < startedAt - CLOCK_TOLERANCE)
    throw new Error('The provider did not ask the user again');
  // By our own clock, so that a provider's slow one cannot make the guard ask for ever.
  return at(seconds);
}

function reasonOf({ provider, log }: Flow, error: unknown): LoginError {
  const reason = error instanceof ProviderError ? error.reason : 'provider_failed';
  if (reason !== 'provider_refused' || (error as Error).cause)
    log(`A login through "${provider.name}" failed`, error);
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
