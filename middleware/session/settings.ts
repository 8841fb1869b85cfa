import { digest } from '../../lib/digest';
import { setupError, textList } from '../../lib/options/check';
import { secretList } from '../../lib/options/secrets';
import { Realm } from '../../lib/realm';
import { sessionCookies, type SessionCookies } from '../../lib/session/cookie';
import { Lifetimes } from '../../lib/session/lifetimes';
import { RESERVED_KEYS } from '../../lib/session/record';
import { SessionRepository } from '../../lib/session/repository';
import { boundedStore } from '../../lib/stores/checked-store';
import { memoryStore } from '../../lib/stores/memory';
import type { Issuer } from '../../lib/tokens/issuer';
import { csrfCheck } from '../request/csrf';
import type { RealmSettings } from '../request/realm-settings';
import { appPassport } from './app-passport';
import { isExpressStore, type SessionAuthOptions } from './options';
import { SessionUsers } from './session-users';

/** What one `sessionAuth` resolved from its options. */
export interface SessionSettings extends RealmSettings {
  readonly cookies: SessionCookies;
  readonly lifetimes: Lifetimes;
  readonly users: SessionUsers;
  readonly rolling: boolean;
  readonly saveUninitialized: boolean;
  readonly keepOnLogin: readonly string[];
  /** Those that have joined this realm. */
  readonly issuers: ReadonlySet<Issuer>;
  /** Absent, like `services.store`, where the sessions live in an express-session store. */
  readonly repository: SessionRepository | undefined;
}

/** @param verify What checks the passwords of this realm's users, if that is known. */
export function sessionSettings<Id, AppUser extends object, Serialized>(
  owner: string,
  options: SessionAuthOptions<Id, AppUser, Serialized>,
  verify?: unknown,
): SessionSettings {
  const { clock, loadUser, identify, requireHttps, maxSessionsPerUser } = options;
  const cookies = sessionCookies(owner, options.cookie, secretList(owner, options.secret));
  const lifetimes = new Lifetimes(owner, options);
  if ((cookies.http.maxAge ?? 0) > lifetimes.longest) {
    throw setupError(
      owner,
      `the cookie's "maxAge" is longer than "rememberFor" ('30d' by default). Raise that too.`,
    );
  }
  const keepOnLogin = textList(owner, 'keepOnLogin', options.keepOnLogin);
  if (keepOnLogin.some((key) => RESERVED_KEYS.includes(key))) {
    throw setupError(
      owner,
      `"keepOnLogin" cannot name ${RESERVED_KEYS.join(', ')}: a login replaces them.`,
    );
  }

  const given = options.store ?? memoryStore({ clock });
  const store = isExpressStore(given) ? undefined : boundedStore(owner, given);
  for (const limit of ['maxSessionsPerUser', 'maxSessionBytes'] as const) {
    if (!store && options[limit] !== undefined)
      throw setupError(owner, `"${limit}" needs one of our stores, not an express-session store.`);
  }
  const { name, attributes, secrets } = cookies.http;
  const realm = new Realm(
    name.replace(/^__(Host|Secure)-/i, '') + attributes.path.replace(/^\/$/, ''),
    {
      loadUser: options.deserializeUser ?? loadUser,
      verify,
    },
  );
  const services = { realm, store, clock: lifetimes.now, loadUser, identify };
  const repository = store && new SessionRepository(store, lifetimes, realm, options);
  const issuers = new Set<Issuer>();
  return {
    services,
    cookies,
    lifetimes,
    repository,
    users: new SessionUsers(appPassport(owner, options.passport), options),
    rolling: options.rolling ?? false,
    saveUninitialized: options.saveUninitialized ?? false,
    csrf: csrfCheck(owner, options),
    requireHttps,
    keepOnLogin,
    issuers,
    maxSessionsPerUser,
    cookiePath: attributes.path,
    cookieName: options.cookie?.name,
    signer: digest(Buffer.from(secrets[0]).toString('hex')),
    givenStore: options.store,
    connect(issuer) {
      if (issuers.has(issuer)) return;
      issuer.services.joinRealm(services);
      repository?.alsoRevoke(issuer.services.needFamilies());
      issuers.add(issuer);
    },
  };
}
