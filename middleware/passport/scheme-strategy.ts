import type { Request } from 'express';
import { HttpError } from '../../lib/errors/http-error';
import { reasonOf } from '../../lib/errors/reasons';
import { asError } from '../../lib/errors/recognise';
import type { OptionKinds } from '../../lib/options/check';
import { ownCopy } from '../../lib/own-rights';
import type { Accepted, Scheme } from '../../lib/schemes/scheme';
import { isThenable } from '../../lib/values';
import { note } from '../request/caller';
import { crossOriginRefusal } from '../request/csrf';
import { explainAnonymous } from '../request/explain';
import { refuseLaterWrite } from '../request/method-override';
import { noteRefusal } from '../request/refusal';
import type { Untyped } from '../request/middleware';
import { verdictOf } from '../schemes/scheme-middleware';
import { WIRING_OPTIONS, wiringOf, type WiringOptions } from '../schemes/wiring';

export interface CommonStrategyOptions extends WiringOptions {
  /** Gives `verify` the request as its first argument. */
  passReqToCallback?: boolean;
}

export const STRATEGY_OPTIONS: OptionKinds<CommonStrategyOptions> = {
  passReqToCallback: 'boolean',
  ...WIRING_OPTIONS,
};

export type VerifyDone = (error: unknown, user?: object | false | null, info?: unknown) => void;
export type AnyVerify = (...args: never[]) => unknown;

interface Adaptation {
  /** Lets the app turn the accepted caller into its own user. */
  readonly mapUser?: (caller: Accepted, req: Request) => Promise<Answer>;
  /** What a custom callback gets as `info`. Default: the challenge, which Passport also sends. */
  readonly describe?: (failure: HttpError | undefined) => unknown;
  /** Passes on the callback's `info` also where it gave none, which some apps test for. */
  readonly keepsAppInfo?: boolean;
}

interface Answer {
  readonly user: object | undefined;
  readonly info: unknown;
}

/** Calls a Passport-style callback, which may also throw or reject. */
export function askApp(
  verify: AnyVerify,
  { passReqToCallback }: CommonStrategyOptions,
  req: Request | undefined,
  ...args: unknown[]
): Promise<Answer> {
  return new Promise((resolve, reject) => {
    const done: VerifyDone = (error, user, info) =>
      error ? reject(asError(error)) : resolve({ user: user || undefined, info });
    const result = (verify as (...all: unknown[]) => unknown)(
      ...(passReqToCallback ? [req] : []),
      ...args,
      done,
    );
    if (isThenable(result)) result.then(undefined, reject);
  });
}

const DECIDE = Symbol('decide');

/** The Passport adapter over a scheme. */
export class SchemeStrategy {
  name: string;

  // Passport adds these to the object on which it calls `authenticate`.
  declare success: (user: Untyped, info?: Untyped) => void;
  declare fail: (challengeOrStatus?: Untyped, status?: number) => void;
  declare error: (error: Untyped) => void;
  declare pass: () => void;
  declare redirect: (url: string, status?: number) => void;

  /** @internal */
  private readonly [DECIDE]: (req: Request) => Promise<Answer>;

  /** @internal */
  protected constructor(
    name: string,
    scheme: Scheme<Request>,
    options: CommonStrategyOptions,
    {
      mapUser,
      keepsAppInfo = false,
      describe = (failure) => failure?.headers['WWW-Authenticate'] ?? scheme.challenge,
    }: Adaptation = {},
  ) {
    this.name = name;
    const { given, servicesFor, csrfFor } = wiringOf(new.target.name, options, scheme);

    async function decide(req: Request): Promise<Answer> {
      const credential = scheme.find(req);
      if (!credential) {
        explainAnonymous(req, req.res, `the "${name}" strategy found no credential`);
        return { user: undefined, info: describe(undefined) };
      }
      if (credential.isAmbient && csrfFor(req)(req)) throw crossOriginRefusal(req);
      if (credential.isAmbient) refuseLaterWrite(req, req.res, csrfFor(req));
      const verdict = await verdictOf(() => scheme.check(credential, req, servicesFor(req)));
      if (verdict instanceof HttpError) {
        // An outage or a throttle is no reason to try the next strategy.
        if (verdict.status !== 401) throw verdict;
        explainAnonymous(req, req.res, reasonOf(verdict));
        return { user: undefined, info: describe(verdict) };
      }
      const { identity } = verdict;
      const { user, info } = (await mapUser?.(verdict, req)) ?? {
        user: ownCopy(verdict.user),
        info: undefined,
      };
      if (!user) {
        explainAnonymous(req, req.res, `the "${name}" strategy's callback gave no user`);
        return { user, info: keepsAppInfo ? info : (info ?? scheme.challenge) };
      }
      note(req, {
        realm: given?.services.realm.mark,
        offered: { user, identity, credential: verdict.credential ?? credential },
      });
      return { user, info: keepsAppInfo ? info : (info ?? identity) };
    }

    this[DECIDE] = decide;
  }

  /** A subclass may override it, and call `super.authenticate`. */
  authenticate(req: Request, options?: Untyped): void;
  authenticate(req: Request): void {
    this[DECIDE](req)
      .then(({ user, info }) => (user ? this.success(user, info) : this.fail(info)))
      .catch((error: unknown) => {
        if (error instanceof HttpError && req.res) noteRefusal(req, req.res, error);
        this.error(asError(error));
      });
  }
}
