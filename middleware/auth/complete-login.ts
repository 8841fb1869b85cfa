import type { Request, Response } from 'express';
import { AuthenticationException } from '../../lib/errors/exceptions';
import { because } from '../../lib/errors/reasons';
import { describeUser, findUserId, userIdOf, type Caller } from '../../lib/identity';
import { setupError } from '../../lib/options/check';
import { noteRow } from '../../lib/stores/row-loader';
import type { IssuedTokens } from '../../lib/tokens/issuer';
import { LOGIN_ERRORS } from '../signal/login-form';
import { showAppRefusal } from './app-refusal';
import { deliveryOf, modeOf, type Delivery } from './delivery';
import type { AuthKit, SignedIn } from './feature';
import { isFormNavigation } from './forms';
import { describeCaller } from './own-caller';
import type { Proof } from './proof';
import { signIn, type Carrier } from './sign-in';

/** Every login ends here: every feature's check, then a session, tokens or both, then the answer. */
export async function completeLogin(
  req: Request,
  res: Response,
  kit: AuthKit,
  given: Proof,
  answerWithTokens?: (signedIn: SignedIn) => void,
): Promise<void> {
  if (!answerWithTokens) needSessionOrTokens(req, kit);
  const mode = answerWithTokens ? undefined : modeOf(req, kit);
  const { method, outside, returnUrl } = given;
  // A provider's callback is a navigation, also where the browser does not say so.
  const isForm = isFormNavigation(req) || method === outside?.provider;
  const refuse = (error: unknown): void => showAppRefusal(req, res, error, { isForm, returnUrl });

  const proof = await withAccount(req, kit, given).catch(answerWithTokens ? undefined : refuse);
  if (!proof) return;
  for (const { beforeLogin } of kit.features)
    if ((await beforeLogin?.(req, res, proof)) === 'answered') return;

  if (answerWithTokens) {
    answerWithTokens(await signIn(req, res, kit, proof, 'tokens'));
    return;
  }
  const carrier = carrierFor(req, kit, mode ?? (isForm ? 'session' : undefined));
  const signedIn = await signIn(req, res, kit, proof, carrier).catch(refuse);
  if (!signedIn) return;
  const { app } = deliveryOf(req);
  if (app && signedIn.issued && kit.appLinks)
    await kit.appLinks.handOver(res, kit.servicesFor(req), app, signedIn.issued, outside);
  else if (isForm) res.redirect(303, returnUrl ?? '/');
  else
    res.json(
      loginAnswer(signedIn.caller, carrier === 'token-cookies' ? undefined : signedIn.issued),
    );
}

export function loginAnswer(caller: Caller, issued?: IssuedTokens): object {
  const tokens = { bearerToken: issued?.accessToken, refreshToken: issued?.refreshToken };
  return { ...describeCaller(caller), ...tokens };
}

export function hasPassportSession(req: Request): boolean {
  const { session, login } = req as Partial<Request>;
  return Boolean(session && login);
}

export function needSessionOrTokens(req: Request, { tokens }: AuthKit): void {
  if (hasPassportSession(req) || (tokens && (tokens.usesCookies || !isFormNavigation(req)))) return;
  throw setupError(
    'authRoutes',
    'mount sessionAuth(...), or your own express-session and Passport, before it; or give it "tokens", which for a form need cookies: true.',
  );
}

/** The checks must see the account itself, and not what an app's strategy says about it. */
async function withAccount(
  req: Request,
  { accounts, servicesFor }: AuthKit,
  proof: Proof,
): Promise<Proof> {
  if (!accounts || proof.credentials) return proof;
  noteRow(accounts.loadUser, proof.user);
  const id =
    findUserId(proof.user) ?? userIdOf(describeUser(proof.user, servicesFor(req).identify));
  const account = await accounts.byId(String(id));
  if (account) return { ...proof, ...account };
  throw because(
    new AuthenticationException(LOGIN_ERRORS.refused),
    'no enabled account has that id',
  );
}

function carrierFor(req: Request, { tokens }: AuthKit, mode: Delivery['mode']): Carrier {
  // Never beside a session: two cookies for one login could each outlive the other.
  if (tokens?.usesCookies) return 'token-cookies';
  if (mode === 'tokens' || !hasPassportSession(req)) return 'tokens';
  return tokens && !mode ? 'session-and-tokens' : 'session';
}
