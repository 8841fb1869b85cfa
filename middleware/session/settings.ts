import { digest } from '../../lib/digest';
import { warner } from '../../lib/logging';
import { setupError, textList } from '../../lib/options/check';
import { secretList } from '../../lib/options/secrets';
import { isSameRealm } from '../../lib/realm';
import { sessionCookies } from '../../lib/session/cookie';
import { Lifetimes } from '../../lib/session/lifetimes';
import { RESERVED_KEYS } from '../../lib/session/record';
import { SessionRepository } from '../../lib/session/repository';
import { boundedStore } from '../../lib/stores/checked-store';
import { memoryStore } from '../../lib/stores/memory';
import { Readiness } from '../../lib/stores/readiness';
import { loadsRows } from '../../lib/stores/row-loader';
import type { Issuer } from '../../lib/tokens/issuer';
import { appPassport } from '../compat/passport';
import { PassportUsers } from '../compat/session-users';
import { compareUsers, newRealm } from '../compat/unnamed-realms';
import { csrfCheck } from '../request/csrf';
import type { SessionSettings } from './backend/contract';
import { isExpressStore, type SessionAuthOptions } from './options';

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

  if (options.deserializeUser && loadsRows(loadUser))
    throw setupError(owner, 'with "users", findById loads req.user. Leave "deserializeUser" out.');

  const given = options.store ?? memoryStore({ clock });
  const store = isExpressStore(given) ? undefined : boundedStore(owner, given);
  for (const limit of ['maxSessionsPerUser', 'maxSessionBytes'] as const) {
    if (!store && options[limit] !== undefined)
      throw setupError(owner, `"${limit}" needs one of our stores, not an express-session store.`);
  }
  const { name, attributes, secrets } = cookies.http;
  const cookie = name.replace(/^__(Host|Secure)-/i, '') + attributes.path.replace(/^\/$/, '');
  const realm = newRealm(
    cookie,
    options.realm,
    {
      loadUser: options.deserializeUser ?? loadUser,
      verify,
      signer: digest(Buffer.from(secrets[0]).toString('hex')),
      givenStore: options.store,
    },
    options.store ? undefined : store,
  );
  const warn = warner(options.log);
  const services = { realm, store, clock: lifetimes.now, loadUser, identify };
  const repository = store && new SessionRepository(store, lifetimes, realm, options);
  const issuers = new Set<Issuer>();
  const readiness = new Readiness();
  if (isExpressStore(given)) readiness.addTheirs(given);
  readiness.addStore(store, 'session');
  return {
    services,
    cookies,
    lifetimes,
    repository,
    readiness,
    warn,
    own: realm.in(store ?? given),
    users: new PassportUsers(appPassport(owner, options.passport), options, warn),
    rolling: options.rolling ?? false,
    saveUninitialized: options.saveUninitialized ?? false,
    csrf: csrfCheck(owner, options),
    requireHttps,
    keepOnLogin,
    issuers,
    maxSessionsPerUser,
    cookiePath: attributes.path,
    cookieName: options.cookie?.name,
    connect(issuer, isLate) {
      if (issuers.has(issuer)) return;
      const joined = issuer.services.ofRealm?.realm ?? realm;
      if (!isSameRealm(joined.mark, realm.mark) && compareUsers(joined, realm) === 'other') {
        throw setupError(
          'tokenIssuer',
          `it serves two realms with different users, "${joined.mark.realm}" and "${cookie}". Give each its own tokenIssuer. If their users are the same, give both the same "realm".`,
        );
      }
      if ((options.deserializeUser ?? options.passport) && !loadUser && !issuer.services.loadUser)
        warn(
          '"deserializeUser" reads only sessions, so a token passes without it. Add "loadUser".',
        );
      issuer.services.joinRealm(
        services,
        isLate ? repository?.missedTokensAt.bind(repository) : undefined,
      );
      repository?.alsoRevoke(issuer.services.needFamilies());
      readiness.addStore(issuer.services.families?.store, 'token');
      issuers.add(issuer);
    },
  };
}
