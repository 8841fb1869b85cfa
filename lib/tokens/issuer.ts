import { isDeepStrictEqual } from 'node:util';
import { audit } from '../audit';
import { inSeconds, systemClock, type Clock } from '../clock';
import { digest } from '../digest';
import { TokenException } from '../errors/exceptions';
import {
  accountBehind,
  describeUser,
  idText,
  namesIn,
  profileOf,
  type Claims,
  type UserId,
} from '../identity';
import {
  checkOptions,
  listOf,
  requiredTexts,
  setupError,
  textList,
  type OneOrMany,
} from '../options/check';
import { milliseconds } from '../options/duration';
import { jsonwebtoken } from '../packages';
import { randomToken } from '../random';
import { boundedStore } from '../stores/checked-store';
import { newStampFor, noteRow } from '../stores/row-loader';
import { mayHaveEnded, rowStampOf, validityOf } from '../stores/validity';
import { claimsOf } from './claims';
import type { Family } from './families';
import type { TokenIssuer, TokenIssuerOptions, TokenPair } from './issuer-options';
import { IssuerServices } from './issuer-services';
import {
  confirmed,
  currentFor,
  familyIdOf,
  firstRefreshToken,
  rotate,
  type Moment,
} from './refresh-token';
import { signingKeys, type SigningKeys } from './signing-keys';
import { checkToken, invalidToken } from './verifier';

export interface IssuedTokens extends TokenPair {
  readonly familyId: string;
  readonly family: Family;
}

export interface Origin extends Partial<
  Pick<
    Family,
    'scopes' | 'authTime' | 'method' | 'stamp' | 'sessionId' | 'isRemembered' | 'ip' | 'userAgent'
  >
> {
  /** The handle of the session with which these tokens end. */
  readonly login?: string;
  /** In place of `refreshTtl`. */
  readonly lifetime?: number;
}

const OWNER = 'tokenIssuer';
/** Node refuses a request whose headers have more than 16 kB in all. */
const MAX_IN_HEADER = 15_000;

export function issuerOf(owner: string, tokens: TokenIssuer<object>): Issuer {
  if (tokens instanceof Issuer) return tokens;
  throw setupError(owner, '"tokens" must be what tokenIssuer({ ... }) returns.');
}

export class Issuer implements TokenIssuer<object> {
  readonly jwks: TokenIssuer['jwks'];
  readonly keys: SigningKeys;
  readonly name: string;
  readonly audiences: [string, ...string[]];
  readonly usesCookies: boolean;
  readonly refreshTtl: number;
  readonly clock: Clock;
  readonly services: IssuerServices;
  /** Tells this issuer from another on the same store, or in the same browser. */
  readonly fingerprint: string;
  private readonly jwt = jsonwebtoken();
  private readonly instance = randomToken(6);
  private readonly accessTtl: number;
  private readonly grace: number;

  constructor(options: TokenIssuerOptions<never, object>) {
    this.keys = signingKeys(OWNER, options.secret, options.privateKey);
    this.jwks = { keys: this.keys.published };
    this.name = options.issuer;
    this.audiences = requiredTexts(OWNER, 'audience', options.audience);
    this.fingerprint = digest(this.name, this.audiences[0]);
    this.usesCookies = options.cookies ?? false;
    this.clock = options.clock ?? systemClock;
    this.accessTtl = milliseconds(OWNER, 'accessTtl', options.accessTtl ?? '15m', { min: 1_000 });
    this.refreshTtl = milliseconds(OWNER, 'refreshTtl', options.refreshTtl ?? '30d', {
      min: 1_000,
    });
    this.grace = milliseconds(OWNER, 'reuseGrace', options.reuseGrace ?? '10s', {
      min: 0,
      max: 60_000,
    });
    const store = options.store && boundedStore(OWNER, options.store);
    this.services = new IssuerServices({ store, loadUser: options.loadUser }, this.clock);
  }

  async issue(user: object, options: { scopes?: OneOrMany<string> } = {}): Promise<TokenPair> {
    checkOptions('tokens.issue', options, { scopes: 'parsed' });
    const scopes =
      options.scopes === undefined ? undefined : textList('tokens.issue', 'scopes', options.scopes);
    noteRow(this.services.loadUser, user);
    return pairOf(await this.startFamily(accountBehind(user), { scopes }));
  }

  async refresh(refreshToken: string): Promise<TokenPair> {
    return pairOf(await this.renew(refreshToken));
  }

  async revoke(token: string): Promise<boolean> {
    this.services.needFamilies();
    return this.endFamilyOf(token);
  }

  async revokeAll(userId: UserId): Promise<void> {
    await this.services.needFamilies().endLogins(idText(userId), () => true);
  }

  async startFamily(
    user: object,
    { login = randomToken(16), lifetime = this.refreshTtl, scopes, ...origin }: Origin,
  ): Promise<IssuedTokens> {
    const { token, familyId, rotation } = firstRefreshToken(login);
    const profile = profileOf(user);
    const stamp = origin.stamp ?? (await newStampFor(this.services.loadUser, profile.id));
    const now = this.clock();
    const family: Family = {
      ...origin,
      v: 1,
      stamp,
      issuer: this.fingerprint,
      user: profile,
      scopes: scopes ?? scopesOf(user),
      followsUser: scopes === undefined,
      createdAt: now,
      refreshedAt: now,
      expiresAt: now + lifetime,
      generation: 0,
      rotation,
    };
    await this.services.familiesOrMemory().create(familyId, family);
    return {
      accessToken: this.accessToken(familyId, family, user),
      refreshToken: token,
      familyId,
      family,
    };
  }

  /** @param inCookie The answer may be slow or lost, so `token` stays good until its successor is seen. */
  async renew(token: unknown, ip?: string, inCookie = false): Promise<IssuedTokens> {
    const familyId = familyIdOf(token);
    if (!familyId) throw invalidToken('It is not a refresh token');
    const arrival = this.moment();
    const families = this.services.familiesOrMemory();
    const family = await families.find(familyId);
    if (family?.issuer !== this.fingerprint) throw new TokenException('revoked');
    const userId = String(family.user.id);

    // Loaded first, so that an outage of the app's database spends no token.
    const { user, stamp } = (await this.presentUser(familyId, family)) ?? {};
    const rotated =
      user &&
      (await families.change(familyId, (current) => {
        const moment = this.moment();
        const rotation = rotate(current.rotation, token as string, moment);
        // A slim token's rights are read from the family, so they must be as new as its generation.
        const rights = current.generation === family.generation && {
          user: { ...profileOf(user), id: family.user.id },
          scopes: this.scopesFor(current, user),
        };
        const next = {
          ...current,
          ...rights,
          ...(rotation && { stamp, rotation, refreshedAt: moment.now }),
        };
        return isDeepStrictEqual(next, current) ? undefined : next;
      }));
    const refreshToken = rotated && currentFor(rotated.rotation, token as string, arrival);
    if (!refreshToken) {
      await families.end(userId, [familyId]);
      if (rotated) audit({ type: 'refresh-reuse', userId, ip });
      throw new TokenException('revoked');
    }
    // If this fails, the spent token only stays good until its successor is used.
    if (!inCookie) await this.confirm(refreshToken).catch(() => undefined);
    // Signed with the generation that was read before the user. If their roles changed since, the token is refused.
    return {
      accessToken: this.accessToken(familyId, family, user),
      refreshToken,
      familyId,
      family,
    };
  }

  /**
   * Signs the access token again, for the user as they are now; nothing if they are gone. The
   * family is stored by then, so a change of roles is either seen here or outdates the token.
   */
  async withPresentUser(issued: IssuedTokens): Promise<IssuedTokens | undefined> {
    const { familyId, family } = issued;
    const { user } = (await this.presentUser(familyId, family)) ?? {};
    if (user) return { ...issued, accessToken: this.accessToken(familyId, family, user) };
    await this.endFamilyOf(issued.refreshToken);
    return undefined;
  }

  /** The client has received this token, so the grace period of the previous token starts now. */
  async confirm(token: string): Promise<void> {
    const familyId = familyIdOf(token);
    if (!familyId) return;
    await this.services.families?.change(familyId, (family) => {
      const rotation = confirmed(family.rotation, token, this.moment());
      return rotation && { ...family, rotation };
    });
  }

  /** Reads the token without checking it, so it must never decide whether to trust one. */
  namesAnotherIssuer(accessToken: string): boolean {
    try {
      const { iss, aud } = this.jwt.decode(accessToken, { json: true }) ?? {};
      return iss !== undefined && (iss !== this.name || !listOf(aud).includes(this.audiences[0]));
    } catch {
      return false;
    }
  }

  /** The live family of any token that we issued, spent or expired too. */
  async familyOf(token: unknown): Promise<{ id: string; family: Family } | undefined> {
    if (typeof token !== 'string') return undefined;
    let familyId: unknown = familyIdOf(token);
    if (!familyId) {
      const checked = checkToken(token, this.keys.verifying, {
        issuer: this.name,
        clock: this.clock,
        clockTolerance: Infinity,
      });
      familyId = !(checked instanceof TokenException) && checked.claims.sid;
    }
    if (typeof familyId !== 'string') return undefined;
    const family = await this.services.families?.find(familyId);
    return family && { id: familyId, family };
  }

  /** Says whether there was a live family to end. */
  async endFamilyOf(token: unknown): Promise<boolean> {
    const found = await this.familyOf(token);
    if (found) await this.services.families?.end(String(found.family.user.id), [found.id]);
    return found !== undefined;
  }

  /** The same access token without roles, permissions and scopes, where they would make it too long. */
  slimToken({ familyId, family }: Pick<IssuedTokens, 'familyId' | 'family'>): string {
    const { id, userName, displayName } = family.user;
    const user = { id, userName: userName?.slice(0, 200), displayName: displayName?.slice(0, 200) };
    return this.signed(familyId, { ...family, scopes: [], followsUser: false }, user, {
      slim: true,
    });
  }

  private moment(): Moment {
    return { now: this.clock(), by: this.instance, grace: this.grace };
  }

  scopesFor({ followsUser, scopes }: Family, user: object): readonly string[] {
    return followsUser && this.services.loadUser ? scopesOf(user) : scopes;
  }

  /** With the stamp that the family is to carry from now on. */
  private async presentUser(
    id: string,
    family: Family,
  ): Promise<{ user: object; stamp: string | undefined } | undefined> {
    const { loadUser, identify, families } = this.services;
    const { user, stamp } = family;
    const loaded = loadUser ? await loadUser(user.id as never) : user;
    if (!loaded) return undefined;
    const present = validityOf(loaded);
    if (mayHaveEnded(stamp, present) && (await families?.hasEnded(id, family, present)))
      return undefined;
    // A change that failed has left its mark, for which other services refuse every token of this login.
    if (present !== undefined && (await families?.hasEnded(id, family, undefined)))
      return undefined;
    return {
      user: loadUser ? describeUser(loaded, identify, user.id) : user,
      stamp: rowStampOf(present) ?? stamp,
    };
  }

  private accessToken(familyId: string, family: Family, user: object): string {
    const whole = this.signed(familyId, family, user);
    return whole.length <= MAX_IN_HEADER ? whole : this.slimToken({ familyId, family });
  }

  private signed(sid: string, family: Family, user: object, extra?: Claims): string {
    const { authTime, expiresAt, generation } = family;
    const { key, algorithm, kid } = this.keys.signing;
    const now = this.clock();
    const claims = {
      ...claimsOf(user, this.scopesFor(family, user), authTime),
      ...extra,
      iss: this.name,
      aud: this.audiences.length > 1 ? this.audiences : this.audiences[0],
      iat: inSeconds(now),
      exp: inSeconds(Math.min(now + this.accessTtl, expiresAt)),
      jti: randomToken(12),
      sid,
      gen: generation,
    };
    return this.jwt.sign(claims, key, { algorithm, keyid: kid });
  }
}

export function pairOf({ accessToken, refreshToken }: TokenPair): TokenPair {
  return { accessToken, refreshToken };
}

const scopesOf = (user: object): string[] => namesIn((user as { scopes?: unknown }).scopes);
