// A phone app's login in the system browser, as in RFC 8252.
import { createHash } from 'node:crypto';
import type { Request, Response } from 'express';
import { HttpError } from '../../lib/errors/http-error';
import { fieldOf } from '../../lib/http/fields';
import { localUrl, queryOf } from '../../lib/http/local-url';
import { listOf, setupError, textList } from '../../lib/options/check';
import { OutsideSessions } from '../../lib/providers/outside-sessions';
import type { OutsideLogin } from '../../lib/providers/provider';
import type { Services } from '../../lib/services';
import { OneTimeTokens } from '../../lib/stores/one-time';
import { loginOf } from '../../lib/tokens/families';
import { pairOf, type IssuedTokens, type Issuer } from '../../lib/tokens/issuer';
import { invalidToken } from '../../lib/tokens/verifier';
import { deviceOf } from '../request/device';
import { refuseTokens, urlFor, type App } from './delivery';
import type { AuthRoutesOptions } from './options';

type Keeping = Required<Pick<Services, 'store' | 'clock'>>;

export const APP_CODE_LIFETIME = 60_000;
const MAX_STATE_LENGTH = 256;
const LOOPBACK_PORT = /(?<=^http:\/\/(127\.0\.0\.1|\[::1\])):\d{1,5}(?=\/|$)/;
const NO_APP_SCHEME = /^(http|ftp|wss?|file|javascript|vbscript|data|blob|about|intent):/;

/** A desktop app listens on whichever port is free. */
const withoutPort = (link: string): string => link.replace(LOOPBACK_PORT, '');

export function appLinksOf(
  owner: string,
  { appLinks, providers }: AuthRoutesOptions<object>,
  tokens: Issuer | undefined,
): AppLinks | undefined {
  const links = textList(owner, 'appLinks', appLinks);
  if (links.length === 0) return undefined;
  for (const link of links) {
    const isLoopback = /^http:\/\/(127\.0\.0\.1|\[::1\])(\/|$)/.test(withoutPort(link));
    const isApps =
      URL.canParse(link) && (isLoopback || !NO_APP_SCHEME.test(new URL(link).protocol));
    if (!isApps || /[?#*\s]/.test(link))
      throw setupError(
        owner,
        `each of "appLinks" must be one exact address without a query, such as 'com.example.app:/signed-in', 'https://example.com/app' or 'http://127.0.0.1/signed-in'.`,
      );
  }
  if (!tokens || tokens.usesCookies)
    throw setupError(owner, '"appLinks" need "tokens", from a tokenIssuer without cookies: true.');
  if (listOf(providers).length === 0)
    throw setupError(
      owner,
      `"appLinks" are for logins through "providers". For a password, the app posts to /credentials with mode: 'tokens'.`,
    );
  return new AppLinks(new Set(links.map(withoutPort)), tokens);
}

/** The URL at which this login began. A user who starts over on the login page brings it as `returnUrl`. */
export function firstUrlOf({ baseUrl, originalUrl }: Request): string {
  const earlier = localUrl(queryOf(originalUrl).get('returnUrl'));
  const isApps =
    earlier?.startsWith(`${baseUrl}/providers/`) && queryOf(earlier).has('codeChallenge');
  return earlier && isApps ? earlier : originalUrl;
}

/** The app that is starting this login, if it is one. */
export function appAsking(req: Request, links: AppLinks | undefined): App | undefined {
  const query: Partial<Record<string, string>> = Object.fromEntries(queryOf(firstUrlOf(req)));
  const {
    returnUrl: link = '',
    codeChallenge: challenge,
    codeChallengeMethod = 'S256',
    mode,
    state,
  } = query;
  if (!links?.has(link)) {
    if (challenge !== undefined)
      throw HttpError.badRequest('With a "codeChallenge", "returnUrl" must be one of "appLinks"');
    if (mode === 'tokens') throw refuseTokens('Without an app link, a provider gives a session');
    return undefined;
  }
  if (!challenge || !/^[\w-]{43}$/.test(challenge) || codeChallengeMethod !== 'S256')
    throw HttpError.badRequest(
      'An app link needs a "codeChallenge": the SHA-256 of the verifier, in base64url without padding',
    );
  if (state && state.length > MAX_STATE_LENGTH)
    throw HttpError.badRequest(`"state" may have at most ${MAX_STATE_LENGTH} characters`);
  return { link, challenge, state };
}

export class AppLinks {
  constructor(
    private readonly links: ReadonlySet<string>,
    private readonly tokens: Issuer,
  ) {}

  has(link: string): boolean {
    return this.links.has(withoutPort(link));
  }

  /** The login is stored already, for as long as the code lives. So whatever ends logins ends this one. */
  async handOver(
    res: Response,
    keeping: Keeping,
    app: App,
    { familyId, family }: IssuedTokens,
    outside: OutsideLogin | undefined,
  ): Promise<void> {
    if (outside) {
      const ours = { userId: String(family.user.id), login: loginOf(familyId) };
      const until = keeping.clock() + APP_CODE_LIFETIME + this.tokens.refreshTtl;
      await new OutsideSessions(keeping.store, keeping.clock).add(outside, ours, until);
    }
    const code = await codesIn(keeping).issue({ familyId, challenge: app.challenge });
    res.redirect(303, urlFor(app, { code }));
  }

  /** `POST /token/exchange` */
  async exchange(req: Request, res: Response, keeping: Keeping): Promise<void> {
    const [code, verifier] = [fieldOf(req.body, 'code'), fieldOf(req.body, 'codeVerifier')];
    if (
      typeof code !== 'string' ||
      typeof verifier !== 'string' ||
      !/^[\w.~-]{43,128}$/.test(verifier)
    )
      throw HttpError.badRequest('Send the "code", and a "codeVerifier" of 43 to 128 characters');
    const found = await codesIn(keeping).find(code);
    // A wrong verifier leaves the code alone, or an app that had overheard it could spoil every login.
    const issued =
      found?.value.challenge === createHash('sha256').update(verifier).digest('base64url') &&
      (await this.fullLogin(req, found.value.familyId, found.spend));
    if (!issued) throw invalidToken('The code is used, has expired, or is not for that verifier');
    res.json(pairOf(issued));
  }

  /** Replaces the code's short-lived token family with one that lasts for `refreshTtl`. */
  private async fullLogin(
    req: Request,
    shortId: string,
    spend: () => Promise<boolean>,
  ): Promise<IssuedTokens | undefined> {
    const { tokens } = this;
    const families = tokens.services.familiesOrMemory();
    const short = await families.find(shortId);
    if (short?.issuer !== tokens.fingerprint) return undefined;
    const { user, scopes, method, stamp, authTime } = short;
    const origin = { ...deviceOf(req), login: loginOf(shortId), method, stamp, authTime };
    const started = await tokens.startFamily({ ...user, scopes }, origin);
    let issued: IssuedTokens | undefined;
    try {
      const present = await tokens.withPresentUser(started);
      // Read again: a revocation since the first reading has not seen the new family.
      if (present && (await families.find(shortId)) && (await spend())) issued = present;
    } finally {
      // No client has a token of the unused family, so a failure to remove it is harmless.
      const unused = issued ? shortId : started.familyId;
      await families.end(String(user.id), [unused]).catch(() => undefined);
    }
    return issued;
  }
}

const codesIn = ({
  store,
  clock,
}: Keeping): OneTimeTokens<{ familyId: string; challenge: string }> =>
  new OneTimeTokens(store, clock, 'app-codes', APP_CODE_LIFETIME);
