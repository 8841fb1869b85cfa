import '../request/identity-type';
import { IncomingMessage, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import type { Request, Response } from 'express';
import { inSeconds } from '../../lib/clock';
import { describeUser } from '../../lib/identity';
import { setupError } from '../../lib/options/check';
import { Issuer, type IssuedTokens } from '../../lib/tokens/issuer';
import type { TokenIssuer } from '../../lib/tokens/issuer-options';
import { completion } from '../request/callbacks';
import { descriptionOf } from '../request/descriptions';
import { USUAL_TOKEN_COOKIES } from '../request/token-cookies';
import type { SessionAuth } from '../session/session-auth';
import type { SessionSettings } from '../session/backend/contract';

export { checkStore } from '../../lib/testing/check-store';
export { checkUsers } from '../../lib/testing/check-users';

/** What `gatehouse()`, `sessionAuth()` or `tokenIssuer()` returned, and the app has mounted. */
export type LoginTarget = SessionAuth | { readonly sessions: SessionAuth } | TokenIssuer<object>;

/** As Playwright's `context.addCookies` takes it. */
export interface BrowserCookie {
  name: string;
  value: string;
  url: string;
  httpOnly: boolean;
}

/** One cookie, with its names over HTTP and HTTPS. */
interface LoginCookie {
  readonly names: readonly [http: string, https: string];
  readonly value: string;
}

/**
 * Signs a user in without a password or a second factor, and gives the headers that prove it.
 * The login counts as recent. `user` needs the fields that the app's serializer reads. Where `jwtBearer`
 * has another `from`, send the `accessToken` of `tokens.issue(user)` yourself.
 *
 * @example
 * await request(app).get('/admin').set(await loginAs(auth, { id: 'ada', roles: ['admin'] }));
 */
export async function loginAs(auth: LoginTarget, user: object): Promise<Record<string, string>> {
  if (auth instanceof Issuer)
    return { Authorization: `Bearer ${(await tokensFor(auth, user)).accessToken}` };
  const pairs = (await cookiesFor('loginAs', auth, user)).flatMap(({ names, value }) =>
    [...new Set(names)].map((name) => `${name}=${value}`),
  );
  return { Cookie: pairs.join('; ') };
}

/**
 * The same login as cookies for a browser, which keeps them up to date and drops them at a logout.
 *
 * @example
 * await context.addCookies(await loginCookies(auth, user, 'http://localhost:3000'));
 */
export async function loginCookies(
  auth: LoginTarget,
  user: object,
  siteUrl: string,
): Promise<BrowserCookie[]> {
  if (!URL.canParse(siteUrl))
    throw setupError('loginCookies', "pass the site's URL third, such as 'http://localhost:3000'.");
  const { origin: url, protocol } = new URL(siteUrl);
  return (await cookiesFor('loginCookies', auth, user)).map(({ names: [http, https], value }) => ({
    name: protocol === 'https:' ? https : http,
    value,
    url,
    httpOnly: true,
  }));
}

function tokensFor(issuer: Issuer, user: object): Promise<IssuedTokens> {
  return issuer.startFamily(describeUser(user, issuer.services.identify), {
    authTime: inSeconds(issuer.clock()),
  });
}

async function cookiesFor(owner: string, auth: LoginTarget, user: object): Promise<LoginCookie[]> {
  const sessions = (Object(auth) as { sessions?: SessionAuth }).sessions ?? (auth as SessionAuth);
  const settings = descriptionOf(sessions)?.realm as SessionSettings | undefined;
  const issuer = auth instanceof Issuer ? auth : descriptionOf(auth)?.issuer;
  if (issuer?.usesCookies) {
    const { accessToken, refreshToken } = await tokensFor(issuer, user);
    return [
      { names: USUAL_TOKEN_COOKIES.access.names, value: accessToken },
      { names: USUAL_TOKEN_COOKIES.refresh.names, value: refreshToken },
    ];
  }
  if (!settings) {
    throw setupError(
      owner,
      'pass what gatehouse() or sessionAuth() returned first. A tokenIssuer gives headers through loginAs, and cookies only with cookies: true.',
    );
  }

  // Through the middleware itself, so that the app's serializers and limits apply as at a real login.
  const { http, https } = settings.cookies;
  const { path: url, secure } = http.attributes;
  const req = Object.assign(new IncomingMessage(new Socket()), {
    method: 'GET',
    url,
    secure,
  }) as Request;
  const res = new ServerResponse(req) as Response;
  await completion((done) => sessions(req, res, done));
  await completion((done) => req.login(user, done));
  const [cookie] = [res.writeHead(200).getHeader('Set-Cookie')].flat();
  return [{ names: [http.name, https.name], value: /=([^;]*)/.exec(String(cookie))?.[1] ?? '' }];
}
