// Acting as a user happens inside the staff member's own session, so whatever ends that session ends this too.
import type { IncomingMessage } from 'node:http';
import type { Request, Response } from 'express';
import { openActor } from '../../lib/actor';
import { audit } from '../../lib/audit';
import { digest } from '../../lib/digest';
import { AuthenticationException } from '../../lib/errors/exceptions';
import { HttpError } from '../../lib/errors/http-error';
import { localUrl } from '../../lib/http/local-url';
import { callerFor, type Caller } from '../../lib/identity';
import { checkOptions, setupError } from '../../lib/options/check';
import { milliseconds, type Duration } from '../../lib/options/duration';
import {
  dataOf,
  loginFactsOf,
  metaOf,
  setMeta,
  storedUserOf,
  type Acting,
  type SessionMeta,
} from '../../lib/session/record';
import { noteRow } from '../../lib/stores/row-loader';
import { loginStampOf, validityOf } from '../../lib/stores/validity';
import { isRecord } from '../../lib/values';
import { completion } from '../request/callbacks';
import { callingOf, hasHeaderCaller, startAfresh } from '../request/caller';
import { announceLogin } from '../request/page-cookies';
import { isWholeResponse } from '../request/response';
import { hasSession, sessionOf, type SessionBackend } from './backend/contract';

export interface ImpersonationOptions {
  /** Default `'30m'`, and at most `'24h'`. */
  for?: Duration;
  /** Where the way back on our pages leads. */
  returnUrl?: string;
}

export interface Impersonates {
  /**
   * Makes the request's session act as that user for a while. Check first that the caller may.
   *
   * @example
   * await auth.impersonate(req, user, { for: '30m' });
   */
  readonly impersonate: (
    req: IncomingMessage,
    user: object,
    options?: ImpersonationOptions,
  ) => Promise<void>;
  /** Returns to the staff member's own login. It does nothing if nobody is acting. */
  readonly stopImpersonating: (req: IncomingMessage) => Promise<void>;
}

const OWNER = 'impersonate';
const LONGEST_REQUEST = 10 * 60_000;
const LONGEST_IMPERSONATION = 24 * 3_600_000;

export const impersonationSpan = (owner: string, duration: Duration): number =>
  milliseconds(owner, 'the time of an impersonation', duration, { max: LONGEST_IMPERSONATION });

export const whileImpersonating = (): HttpError =>
  HttpError.forbidden('That cannot be done while acting as another user', {
    errorCode: 'Impersonating',
  });

const rightsOf = ({ identity }: Caller): string =>
  digest(...identity.roles.toSorted(), '', ...identity.permissions.toSorted());

function stampOf(user: object): string | undefined {
  const present = validityOf(user);
  return present && loginStampOf(present);
}

/** Each user has their own data: the other's cart or CSRF secret must not show. */
function replaceUser(req: Request, meta: SessionMeta, stored: unknown, data: object): void {
  for (const key of Object.keys(dataOf(req.session))) Reflect.deleteProperty(req.session, key);
  setMeta(Object.assign(req.session, data, { passport: { user: stored } }), meta);
  announceLogin(req);
}

async function impersonate(
  req: Request,
  user: object,
  options: ImpersonationOptions = {},
): Promise<void> {
  checkOptions(OWNER, options, { for: 'parsed', returnUrl: 'string' });
  const span = impersonationSpan(OWNER, options.for ?? '30m');
  if (!isRecord(user)) throw setupError(OWNER, 'pass the user, as you would to req.login.');
  const backend = sessionOf(req);
  const meta = hasSession(req) ? metaOf(req.session) : undefined;
  const staff = hasHeaderCaller(req) ? undefined : callingOf(req).ofSession;
  if (meta?.acting) throw whileImpersonating();
  if (!req.user) throw new AuthenticationException();
  if (!backend || !meta || !staff)
    throw HttpError.forbidden(
      'Acting as a user needs a login with a session, and not a token or a key',
    );

  const { users, lifetimes, services } = backend.settings;
  noteRow(services.loadUser, user);
  const { id: userId, stored, isAppForm } = await users.store(req, user);
  if (userId === staff.identity.id) throw HttpError.conflict('You are that user already');
  const found = await users.restore(req, { stored, isAppForm });
  if (typeof found !== 'object') throw HttpError.conflict('That user cannot log in');

  const acting: Acting = {
    userId,
    isAppForm,
    stamp: stampOf(found.user),
    until: lifetimes.now() + span,
    returnUrl: localUrl(options.returnUrl),
    own: { stored: storedUserOf(req.session), data: dataOf(req.session), rights: rightsOf(staff) },
  };
  // Before the write, so that no impersonation can exist without its event.
  audit({ type: 'impersonation-started', userId, actor: { id: staff.identity.id }, ip: req.ip });
  replaceUser(req, { ...meta, acting }, stored, {});
  await completion((done) => req.session.save(done));
  startAfresh(
    req,
    callerFor('session', found.user, found.described, loginFactsOf({ ...meta, acting })),
  );
}

async function endActing(req: Request, { acting, ...meta }: SessionMeta): Promise<void> {
  if (!acting) return;
  replaceUser(req, meta, acting.own.stored, acting.own.data);
  await completion((done) => req.session.save(done));
  const actor = { id: String(meta.userId) };
  audit({ type: 'impersonation-ended', userId: acting.userId, actor, ip: req.ip });
}

async function stopImpersonating(req: Request): Promise<void> {
  const { acting, ...meta } = (hasSession(req) && metaOf(req.session)) || ({} as SessionMeta);
  if (!acting) return;
  await endActing(req, { ...meta, acting });
  const form = { stored: acting.own.stored, isAppForm: meta.isAppForm };
  const found = await sessionOf(req)?.settings.users.restore(req, form);
  startAfresh(
    req,
    typeof found === 'object'
      ? callerFor('session', found.user, found.described, loginFactsOf(meta))
      : undefined,
  );
}

export const IMPERSONATION = { impersonate, stopImpersonating } as Impersonates;

/** The user whom that staff member's session acts as; or, once that has ended, the staff member. */
export async function callerWhileActing(
  req: Request,
  { settings: { users, lifetimes } }: SessionBackend,
  meta: SessionMeta & { acting: Acting },
  staff: Caller | undefined,
): Promise<Caller | undefined> {
  const { until, own, stamp, isAppForm } = meta.acting;
  const found =
    staff &&
    lifetimes.now() < until &&
    rightsOf(staff) === own.rights &&
    (await users.restore(req, { stored: storedUserOf(req.session), isAppForm }));
  if (typeof found === 'object' && stampOf(found.user) === stamp)
    return callerFor('session', found.user, found.described, loginFactsOf(meta));
  await endActing(req, meta);
  // This write was meant for the user's account, and must not land in the staff member's.
  return req.method === 'GET' || req.method === 'HEAD' ? staff : undefined;
}

/** Runs the rest of the request so that its audit events name the staff member. */
export function continueAsActor(req: Request, res: Response, next: () => void): void {
  const { id, actor } = req.identity ?? {};
  if (!actor || !isWholeResponse(res)) {
    next();
    return;
  }
  const [run, close] = openActor(actor.id, id);
  // Not at "close", which a client can bring about while the handler is still at work.
  const timer = setTimeout(end, LONGEST_REQUEST).unref();
  function end(): void {
    clearTimeout(timer);
    res.off('finish', end);
    close();
  }
  res.on('finish', end);
  run(next);
}
