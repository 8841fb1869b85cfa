import type { Request } from 'express';
import type { HttpError } from '../../lib/errors/http-error';
import type { Caller, Identity } from '../../lib/identity';
import type { Credential } from '../../lib/schemes/scheme';
import type { IssuedTokens } from '../../lib/tokens/issuer';
import type { SessionContext } from '../session/context';
import type { LoginSignal } from '../signal/login-signal';

type Outcome =
  { identity: Identity; failure?: undefined } | { identity?: undefined; failure: HttpError };

/** What the middlewares tell each other about one request, out of the app's sight. */
export interface RequestState {
  /** The verdict on a credential in a header. Either one beats every cookie. */
  header?: Outcome;
  /** The verdict on a token in a cookie. */
  cookie?: Outcome;
  /** Whom `req.identity` was made for, so that a change to `req.user` is noticed. */
  caller?: Caller;
  /** What one of our Passport strategies accepted. It counts if Passport makes it `req.user`. */
  byStrategy?: Caller;
  /** The credential that was accepted. */
  credential?: Credential;
  /** The silent refresh of the token cookies. */
  renewal?: Promise<IssuedTokens>;
  /** The `WWW-Authenticate` values of the optional schemes that found no credential. */
  challenges?: string[];
  loginSignal?: LoginSignal;
  /** Set on a login page that must ask again although someone is signed in. */
  hidesUser?: boolean;
  /** Set where the request must not count as activity. */
  isPassive?: boolean;
  session?: SessionContext;
  /** The last refusal that was passed to `next`. */
  refusal?: HttpError;
  whyRefused?: string;
  whyAnonymous?: string[];
}

const STATE = Symbol('express-gatehouse');

export function stateOf(req: Request): RequestState {
  const holder = req as { [STATE]?: RequestState };
  if (holder[STATE]) return holder[STATE];
  makeCheapToExtend(req, 'url');
  // Socket.IO and Node's own server hand over a request that Express has not seen.
  (req as Partial<Request>).originalUrl ??= req.url;
  if (req.res) makeCheapToExtend(req.res, 'sendDate');
  return (holder[STATE] = {});
}

/**
 * Express swaps the prototype of each request and response, after which V8 builds a new hidden
 * class, at about 4 µs, for every property that is added. Deleting a property, and putting it back,
 * turns the object into a hash table, which has no such cost.
 */
function makeCheapToExtend(object: object, ownKey: string): void {
  if (!Object.hasOwn(object, ownKey)) return;
  const value: unknown = Reflect.get(object, ownKey);
  Reflect.deleteProperty(object, ownKey);
  Reflect.set(object, ownKey, value);
}
