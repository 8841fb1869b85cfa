import type { Request } from 'express';
import { asError } from '../../lib/errors/recognise';
import { setupError } from '../../lib/options/check';
import { storedUserOf } from '../../lib/session/record';
import { isList, isRecord } from '../../lib/values';
import type { Done } from '../request/callbacks';
import { globalPassport } from '../request/packages';
import { hasPassedOtherRealm } from '../request/realm';
import { sessionOf } from '../session/backend/contract';
import { layersOf, type Layer } from './routers';

type Conversion = (value: unknown, req: Request, done: Done<unknown>) => void;

/** What we use of a Passport instance. It is the same in Passport 0.4 to 0.7. */
interface Instance {
  readonly _deserializers: readonly { length: number }[];
  readonly _sm: Manager;
  readonly _userProperty?: string;
  readonly deserializeUser: Conversion;
  session(): () => void;
}

interface Manager {
  readonly _serializeUser: Conversion;
  readonly logIn: { length: number };
}

/** Passport's middlewares leave these on the request. */
interface Traces {
  readonly _userProperty?: string;
  readonly _sessionManager?: Manager;
  readonly _passport?: { readonly instance?: Instance };
}

export function appPassport(owner: string, given: object | undefined): AppPassport {
  const instance: unknown = given ?? globalPassport();
  if (!isRecord(instance) || !isList(instance._deserializers))
    throw setupError(owner, '"passport" must be what new Passport() returns.');
  return new AppPassport(instance as unknown as Instance);
}

/** The app's own `serializeUser` and `deserializeUser`. Both may be registered after our setup. */
export class AppPassport {
  constructor(private readonly usual: Instance) {}

  /** Before 0.6, a login or logout keeps the session's data, and `req.logout` takes no callback. */
  get keepsSessionData(): boolean {
    return this.usual._sm.logIn.length < 4;
  }

  /** `undefined` if the app has no serializer for this user. */
  async serialize(req: Request, user: object): Promise<unknown> {
    for (const manager of new Set([managerOf(req), this.usual._sm])) {
      const stored = manager && (await run(manager._serializeUser, user, req));
      if (stored !== undefined) return stored;
    }
    return undefined;
  }

  /** Whether this request has passed the middleware of an instance that we were not given. */
  isAnotherInUse(req: Request): boolean {
    return (managerOf(req) ?? this.usual._sm) !== this.usual._sm;
  }

  get canDeserialize(): boolean {
    return this.usual._deserializers.length > 0;
  }

  /** Such a deserializer may need what a middleware after ours puts on the request. */
  get readsRequest(): boolean {
    return this.usual._deserializers.some(({ length }) => length === 3);
  }

  deserialize(req: Request, stored: unknown): Promise<unknown> {
    return run(this.usual.deserializeUser.bind(this.usual), stored, req);
  }

  /** Whether the app mounts `passport.session()`, which restores users that we cannot. */
  restoresLater(req: Request): boolean {
    // Every instance's middleware has this code, whatever the app calls its own.
    const code = String(this.usual.session());
    const mounts = ({ route, handle }: Layer): boolean =>
      !route && (handle.stack?.some(mounts) ?? Function.prototype.toString.call(handle) === code);
    return layersOf(req.app).some(mounts);
  }
}

/** `passport.initialize({ userProperty })` renames `req.user`. */
export function userPropertyOf(req: Request): string {
  const { _userProperty, _passport } = req as Traces;
  return _userProperty ?? _passport?.instance?._userProperty ?? 'user';
}

function managerOf(req: Request): Manager | undefined {
  const { _sessionManager, _passport } = req as Traces;
  return _sessionManager ?? _passport?.instance?._sm;
}

/** Passport reports "none of the functions took it" as an error, which for us is no result. */
function run(convert: Conversion, value: unknown, req: Request): Promise<unknown> {
  return new Promise((resolve, reject) => {
    convert(value, req, (error, result) => {
      const failure = error ? asError(error) : undefined;
      if (!failure || /^Failed to (de)?serialize user/.test(failure.message)) resolve(result);
      else reject(failure);
    });
  });
}

/** Keeps the app's own `passport.session()` from restoring the session's user. What is saved stays the same. */
export function hideFromPassport(req: Request): void {
  const { session, _passport: loaded } = req as {
    session?: { passport?: unknown };
    _passport?: { session?: unknown };
  };
  const { passport } = session ?? {};
  if (!session || storedUserOf(session) === undefined) return;
  session.passport = { toJSON: () => passport };
  // Before 0.5.1, `passport.initialize()` keeps a reference of its own.
  if (loaded) loaded.session = undefined;
}

/** The app's `passport.session()` knows one set of users, and would load one of them by this realm's id. */
export function keepUserFromPassport(req: Request): void {
  if (hasPassedOtherRealm(req) && sessionOf(req)?.settings.users.hasOwnLoader)
    hideFromPassport(req);
}
