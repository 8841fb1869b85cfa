import type { Request } from 'express';
import type { Strategy, StrategyCreatedStatic } from 'passport';
import { withinDeadline } from '../../../../lib/deadline';
import { findUserId } from '../../../../lib/identity';
import { checkOptions, setupError } from '../../../../lib/options/check';
import { passportPerson } from '../../../../lib/providers/person';
import {
  Provider,
  ProviderError,
  quoted,
  type Arrival,
  type Attempt,
} from '../../../../lib/providers/provider';
import { randomToken } from '../../../../lib/random';
import { isRecord } from '../../../../lib/values';
import type { PassportProviderOptions } from '../../options';
import { paramsOf } from './params';

interface Outcome {
  readonly redirect?: string;
  readonly user?: unknown;
}

const OWNER = 'authRoutes providers';
const TIMEOUT = 10_000;
const NETWORK_FAILURE = /^(ECONN|ENOTFOUND|EAI_AGAIN|ETIMEDOUT|E\w+UNREACH)/;

export class PassportProvider extends Provider<Request> {
  constructor(private readonly given: PassportProviderOptions) {
    if (isRecord(given) && 'authenticate' in given)
      throw setupError(OWNER, 'wrap the strategy, as in { name: "github", strategy }.');
    checkOptions(
      OWNER,
      given,
      {
        name: 'string',
        label: 'string',
        strategy: 'parsed',
        options: 'parsed',
        forceLoginOptions: 'parsed',
      },
      ['name', 'strategy'],
    );
    super(OWNER, given);
    if (typeof given.strategy.authenticate !== 'function')
      throw setupError(OWNER, '"strategy" must be an instance of a Passport strategy.');
  }

  async start(isForced: boolean, req: Request): Promise<Attempt & { url: string }> {
    // Without its query, or a link with `?code=` would make the strategy take this for a callback.
    const blank = Object.create(req, { query: { value: {} }, body: { value: {} } }) as Request;
    const { redirect } = await this.run(blank, isForced ? this.given.forceLoginOptions : undefined);
    if (redirect === undefined) throw new Error('The strategy did not redirect to its provider');

    const url = new URL(redirect);
    // Many OAuth 2 strategies send no state unless they are told to.
    if (url.searchParams.has('client_id') && !url.searchParams.has('state'))
      url.searchParams.set('state', randomToken());
    return { url: url.href, state: url.searchParams.get('state') ?? undefined, secrets: {} };
  }

  async finish(_params: URLSearchParams, _attempt: Attempt, req: Request): Promise<Arrival> {
    const { user: profile } = await this.run(req);
    const id = findUserId(profile);
    if (!isRecord(profile) || id === undefined)
      throw new Error('The strategy gave no profile with an "id"');
    const shared = { provider: this.name, subject: String(id) };
    return {
      identity: { ...shared, ...passportPerson(profile), profile },
      login: shared,
      // OAuth 2 cannot tell whether the provider asked for anything.
      countsAsFresh: true,
    };
  }

  logout(): Promise<object> {
    return Promise.resolve({});
  }

  private run(req: Request, extra?: object): Promise<Outcome> {
    const options = { ...this.given.options, ...extra, session: false };
    return withinDeadline(
      TIMEOUT,
      () => authenticate(this.given.strategy, req, options),
      (delay) => new ProviderError('provider_unavailable', delay),
    );
  }
}

/** As Passport does, it calls the strategy on an object that inherits from it and has the actions. */
function authenticate(strategy: Strategy, req: Request, options: object): Promise<Outcome> {
  return new Promise((resolve, reject) => {
    const refuse = (challenge?: unknown): void => {
      const words = quoted(
        paramsOf(req).get('error'),
        isRecord(challenge) ? challenge.message : challenge,
      );
      reject(new ProviderError('provider_refused', words ? answered(words) : undefined));
    };
    const actions: StrategyCreatedStatic = {
      success: (user) => resolve({ user }),
      redirect: (redirect) => resolve({ redirect }),
      fail: refuse,
      pass: refuse,
      error: (error: Error) =>
        reject(
          isOutage(error)
            ? new ProviderError('provider_unavailable', retold(error))
            : retold(error),
        ),
    };
    Object.assign(
      Object.create(strategy) as { authenticate(req: Request, options: object): void },
      actions,
    ).authenticate(req, options);
  });
}

const answered = (words: string): Error => new Error(`The provider answered "${words}".`);

/** passport-oauth2 keeps the provider's code and its reply in fields that no log prints. */
function retold(error: Error): Error {
  if (!isRecord(error)) return error;
  const { name, code, message, oauthError } = error;
  if (name === 'TokenError' || name === 'AuthorizationError')
    return answered(quoted(code, message));
  if (!isRecord(oauthError)) return error;
  const status = typeof oauthError.statusCode === 'number' && `HTTP ${oauthError.statusCode}`;
  return new Error(quoted(message, status, oauthError.message));
}

function isOutage(error: unknown): boolean {
  if (!isRecord(error)) return false;
  return (
    NETWORK_FAILURE.test(String(error.code)) ||
    Number(error.statusCode) >= 500 ||
    isOutage(error.oauthError ?? error.cause)
  );
}
