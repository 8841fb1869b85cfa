import type { Request } from 'express';
import type { StrategyCreatedStatic } from 'passport';
import { HttpError } from '../../lib/errors/http-error';
import { asError } from '../../lib/errors/recognise';
import type { OptionKinds } from '../../lib/options/check';
import type { Scheme, Verdict } from '../../lib/schemes/scheme';
import { isThenable } from '../../lib/values';
import { crossOriginRefusal, csrfFor, type CsrfOptions } from '../support/csrf';
import { ownCopy, verdictOf } from '../support/header-scheme';
import { stateOf } from '../support/request-state';

export interface StrategyOptions extends Pick<CsrfOptions, 'trustedOrigins'> {
  /** Gives `verify` the request as its first argument. */
  passReqToCallback?: boolean;
}

export const STRATEGY_OPTIONS: OptionKinds<StrategyOptions> = {
  passReqToCallback: 'boolean',
  trustedOrigins: 'parsed',
};

export type VerifyDone = (error: unknown, user?: object | false | null, info?: unknown) => void;
export type AnyVerify = (...args: never[]) => unknown;

type Accepted = Exclude<Verdict, HttpError>;

interface Adaptation {
  /** Lets the app turn the accepted caller into its own user. */
  readonly mapUser?: (caller: Accepted, req: Request) => Promise<Answer>;
  /** What a custom callback gets as `info`. Default: the challenge, which Passport also sends. */
  readonly describe?: (failure: HttpError | undefined) => unknown;
}

interface Answer {
  readonly user: object | undefined;
  readonly info: unknown;
}

/** Calls a Passport-style callback, which may also throw or reject. */
export function askApp(
  verify: AnyVerify,
  { passReqToCallback }: StrategyOptions,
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

/** The Passport adapter over a scheme. */
export class SchemeStrategy {
  /** Passport calls it on an object that inherits from this one and has the actions. */
  readonly authenticate: (req: Request) => void;

  readonly name: string;

  /** @internal */
  protected constructor(
    name: string,
    scheme: Scheme<Request>,
    { trustedOrigins }: StrategyOptions,
    {
      mapUser,
      describe = (failure) => failure?.headers['WWW-Authenticate'] ?? scheme.challenge,
    }: Adaptation = {},
  ) {
    this.name = name;
    const isForged = csrfFor(new.target.name, trustedOrigins);

    async function decide(req: Request): Promise<Answer> {
      const credential = scheme.find(req);
      if (!credential) return { user: undefined, info: describe(undefined) };
      if (credential.isAmbient && isForged(req)) throw crossOriginRefusal(req);
      const verdict = await verdictOf(() => scheme.check(credential, req));
      if (verdict instanceof HttpError) {
        // An outage or a throttle is no reason to try the next strategy.
        if (verdict.status !== 401) throw verdict;
        return { user: undefined, info: describe(verdict) };
      }
      const { identity } = verdict;
      const { user, info } = (await mapUser?.(verdict, req)) ?? {
        user: ownCopy(verdict.user),
        info: undefined,
      };
      if (!user) return { user, info: info ?? scheme.challenge };
      Object.assign(stateOf(req), {
        byStrategy: { user, identity },
        credential: verdict.credential ?? credential,
      });
      return { user, info: info ?? identity };
    }

    this.authenticate = function authenticate(this: StrategyCreatedStatic, req) {
      decide(req)
        .then(({ user, info }) =>
          user ? this.success(user, info as object) : this.fail(info as string),
        )
        .catch((error: unknown) => this.error(asError(error)));
    };
  }
}
