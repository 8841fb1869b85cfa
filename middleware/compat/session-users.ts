import type { Request } from 'express';
import { digest } from '../../lib/digest';
import { AuthenticationException } from '../../lib/errors/exceptions';
import { because } from '../../lib/errors/reasons';
import {
  asUserId,
  describeUser,
  findUserId,
  profileOf,
  userIdOf,
  type Identify,
  type LoadUser,
  type UserId,
} from '../../lib/identity';
import type { Warn } from '../../lib/logging';
import { withUnsavedRights } from '../../lib/own-rights';
import { keyInStored } from '../../lib/session/record';
import { isRecord } from '../../lib/values';
import { explainAnonymous } from '../request/explain';
import {
  sessionOf,
  type RestoredUser,
  type SessionUsers,
  type StoredUser,
} from '../session/backend/contract';
import type { AppPassport } from './passport';

interface UserOptions {
  readonly loadUser?: LoadUser<never>;
  readonly deserializeUser?: (stored: never, req: Request) => unknown;
  readonly identify?: Identify;
}

/** Who turns a stored user back. With `'copy'` it is used as it is; `'app'` is left to `passport.session()`. */
type Restorer = 'deserializeUser' | 'loadUser' | 'passport.deserializeUser' | 'copy' | 'app';

const PROFILE_FIELDS = ['id', 'userName', 'displayName', 'roles', 'permissions'];

/** Puts a user into a session and gets it back, by the app's own functions where it has them. */
export class PassportUsers implements SessionUsers {
  private readonly options: UserOptions;

  constructor(
    private readonly passport: AppPassport,
    { loadUser, deserializeUser, identify }: UserOptions,
    private readonly warn: Warn,
  ) {
    this.options = { loadUser, deserializeUser, identify };
  }

  get hasOwnLoader(): boolean {
    return (this.options.deserializeUser ?? this.options.loadUser) !== undefined;
  }

  get keepsSessionData(): boolean {
    return this.passport.keepsSessionData;
  }

  /**
   * Chooses what to store at a login, and tries out what the app's functions make: a form that
   * the next request could not restore would give a login that succeeds and leaves the user anonymous.
   */
  async store(req: Request, user: object): Promise<StoredUser & { id: string; described: object }> {
    const described = describeUser(user, this.options.identify);
    const ownId = findUserId(described)?.toString();
    let chosen: (StoredUser & { id: string }) | undefined;
    let failure: unknown;
    let restorer: Restorer | undefined;

    const forms = await this.formsOf(req, user, described);
    const [first] = forms;
    // Without an app serializer we store the id that `loadUser` expects, so there is nothing to try out.
    if (first && !first.isAppForm && !this.options.deserializeUser && ownId !== undefined)
      return { ...first, id: ownId, described };

    for (const form of forms) {
      restorer = this.restorerOf(req, form);
      const back =
        restorer === 'app'
          ? this.restoredAs(user, form)
          : await this.restoreBy(req, form, restorer).catch((error: unknown) => {
              failure ??= error;
            });
      if (!back) continue;
      const id = String(userIdOf(back.described));
      // A deserializer may return a user with another id. That is accepted, unless a later form restores the same id.
      if (!chosen || id === ownId) chosen = { ...form, id };
      if (id === ownId) break;
    }
    if (chosen) return { ...chosen, described: describeUser(described, undefined, chosen.id) };
    if (failure !== undefined) throw failure as Error;

    const reason = `${String(restorer)} finds no user for what the login would store`;
    this.warn(`a login was refused: ${reason}.`);
    throw because(new AuthenticationException('This account cannot log in'), reason);
  }

  async restore(req: Request, form: StoredUser): Promise<RestoredUser | string | undefined> {
    const { passport } = this;
    const restorer = this.restorerOf(req, form);
    if (restorer === 'app') {
      const problem = `a session holds only a user's id, and sessionAuth has no "loadUser" to turn it into the user`;
      if (sessionOf(req)?.repository && !passport.restoresLater(req)) this.warn(`${problem}.`);
      explainAnonymous(req, req.res, problem);
      return undefined;
    }
    try {
      return (await this.restoreBy(req, form, restorer)) ?? `${restorer} found no user`;
    } catch (error) {
      const mayWorkLater =
        restorer === 'passport.deserializeUser' &&
        passport.readsRequest &&
        passport.restoresLater(req);
      if (mayWorkLater) return undefined;
      throw error;
    }
  }

  private restorerOf(req: Request, form: StoredUser): Restorer {
    const { loadUser, deserializeUser } = this.options;
    const { stored } = form;
    if (deserializeUser) return 'deserializeUser';
    if (loadUser && (findUserId(stored) !== undefined || !this.passport.canDeserialize))
      return 'loadUser';
    if (isOwnProfile(form)) return 'copy';
    if (this.passport.canDeserialize) return 'passport.deserializeUser';
    if (!isRecord(stored)) return 'app';
    return asUserId(stored.id) !== undefined || !this.passport.restoresLater(req) ? 'copy' : 'app';
  }

  /** `undefined` where the user is gone. */
  private async restoreBy(
    req: Request,
    form: StoredUser,
    restorer: Exclude<Restorer, 'app'>,
  ): Promise<RestoredUser | undefined> {
    const user: unknown = await this.lookUp(req, form.stored, restorer);
    if (!isRecord(user)) return undefined;
    return restorer === 'copy' && isOwnProfile(form)
      ? { user, described: user }
      : this.restoredAs(user, form);
  }

  /** A user without an id goes by what the app's serializer stored. */
  restoredAs(user: object, { stored }: StoredUser): RestoredUser {
    const described = describeUser(user, this.options.identify, keyInStored(stored));
    if (findUserId(described) !== undefined) return { user, described };
    this.warn(
      'a user has no "id", so "log out everywhere" cannot find their sessions. Give sessionAuth identify: (user) => ({ id: user.user_id }).',
    );
    return { user, described: { ...described, id: digest(JSON.stringify(stored)) } };
  }

  /** The app's form, then ours, unless ours would get round the app's own deserializer. */
  private async formsOf(req: Request, user: object, described: object): Promise<StoredUser[]> {
    const ours = (): StoredUser => ({
      stored: this.hasOwnLoader ? userIdOf(described) : profileOf(described),
    });
    const serialized = await this.passport.serialize(req, user);
    if (serialized === undefined) return [ours()];

    const theirs = { stored: JSON.parse(JSON.stringify(serialized)) as unknown, isAppForm: true };
    const restorer = this.restorerOf(req, theirs);
    if (restorer === 'loadUser' && findUserId(described) !== undefined)
      return ours().stored === theirs.stored ? [theirs] : [theirs, ours()];
    if (restorer !== 'app' || this.passport.restoresLater(req)) return [theirs];
    // Our own form is safe if the app has no deserializer. Another Passport instance may have one that we would bypass.
    if (findUserId(described) !== undefined && !this.passport.isAnotherInUse(req)) return [ours()];
    throw new TypeError(
      'sessionAuth: the app\'s serializeUser stores only a key, and nothing turns that back into the user. Give sessionAuth "loadUser" or "deserializeUser", or your own Passport instance as "passport".',
    );
  }

  private lookUp(req: Request, stored: unknown, restorer: Exclude<Restorer, 'app'>): unknown {
    switch (restorer) {
      case 'deserializeUser':
        return this.options.deserializeUser?.(withUnsavedRights(stored) as never, req);
      case 'passport.deserializeUser':
        return this.passport.deserialize(req, withUnsavedRights(stored));
      case 'loadUser': {
        const id = keyInStored(stored) ?? this.identifiedKey(stored);
        return id !== undefined && this.options.loadUser?.(id as never);
      }
      case 'copy':
        // A deep copy, so that a role which is added for one request is not saved.
        return JSON.parse(JSON.stringify(stored));
    }
  }

  /** Many apps store the whole user. For any other record, `identify` may throw. */
  private identifiedKey(stored: unknown): UserId | undefined {
    try {
      return findUserId(describeUser(stored as object, this.options.identify));
    } catch {
      return undefined;
    }
  }
}

/** Our own five fields, which an app's deserializer would not understand. */
function isOwnProfile({ stored, isAppForm }: StoredUser): boolean {
  return (
    !isAppForm &&
    isRecord(stored) &&
    asUserId(stored.id) !== undefined &&
    Object.keys(stored).every((key) => PROFILE_FIELDS.includes(key))
  );
}
