import type { Request, Response } from 'express';
import { AccountTokens } from '../../../../lib/accounts/account-tokens';
import type { Account } from '../../../../lib/accounts/options';
import { cleanCode, CODE_LIFETIME, SecondFactor } from '../../../../lib/accounts/second-factor';
import type { AccountServices } from '../../../../lib/accounts/services';
import { AuthenticationException } from '../../../../lib/errors/exceptions';
import type { HttpErrorOptions } from '../../../../lib/errors/http-error';
import { fieldOf } from '../../../../lib/http/fields';
import { accountBehind } from '../../../../lib/identity';
import type { Words } from '../../../../lib/pages/texts';
import { isThrottled } from '../../../../lib/throttle/attempt-counter';
import { identityOf } from '../../../request/caller';
import { keepFlash } from '../../../request/flash';
import { OwnCookie } from '../../../request/own-cookie';
import { returnUrlOf } from '../../../request/site';
import { LOGIN_ERRORS } from '../../../signal/login-form';
import { provedUser } from '../../account-route';
import { deliveryOf, resumeDelivery, type Delivery } from '../../delivery';
import type { AuthKit } from '../../feature';
import { backToLoginPage, isFormNavigation } from '../../forms';
import type { Proof } from '../../proof';
import { loginPathOf } from '../../views';

interface Challenge extends Pick<Proof, 'method' | 'rememberMe' | 'returnUrl' | 'outside'> {
  readonly userId: string;
  readonly stamp: string;
  readonly delivery?: Delivery;
}

const COOKIE = new OwnCookie('gatehouse.challenge');
const HEADER = 'X-Login-Challenge';

/** An app's own error handler may log the error whole, so the headers with the challenge are hidden. */
const refusalWithSecret = (message: string, options: HttpErrorOptions): Error =>
  Object.defineProperty(new AuthenticationException(message, options), 'headers', {
    enumerable: false,
  });

/** The time between the first factor and the code. It is no session, so no guard can mistake it for one. */
export class LoginStep {
  private readonly challenges: AccountTokens<Challenge>;
  private readonly factor: SecondFactor;

  constructor(private readonly services: AccountServices) {
    this.challenges = new AccountTokens(services, 'login-challenges', CODE_LIFETIME);
    this.factor = new SecondFactor(services);
  }

  async begin(
    req: Request,
    res: Response,
    kit: AuthKit,
    proof: Proof,
  ): Promise<'continue' | 'answered'> {
    const { id: userId, secondFactor, email } = accountBehind(proof.user) as Account;
    if (!secondFactor || proof.isMultiFactor) return 'continue';
    const { method, rememberMe, returnUrl, outside, credentials } = proof;
    const stamp = credentials?.stamp ?? '';
    const challenge = await this.challenges.issueFor(userId, {
      method,
      rememberMe,
      returnUrl,
      outside,
      userId,
      stamp,
      delivery: deliveryOf(req),
    });
    const error =
      secondFactor === 'sent-code'
        ? await this.trySending(userId, challenge, kit.wordsFor(req))
        : undefined;
    COOKIE.set(res, challenge, CODE_LIFETIME);
    // Whoever has only the password should not learn the whole address.
    const to = secondFactor === 'sent-code' && !error && email?.replace(/(?<=^.).*(?=@)/u, '•••');
    if (!outside && !isFormNavigation(req)) {
      throw refusalWithSecret(error ? LOGIN_ERRORS[error] : 'Enter your one-time code', {
        errorCode: error ? 'CodeNotSent' : 'SecondFactorRequired',
        headers: {
          [HEADER]: challenge,
          ...(to && { 'X-Login-Code-Sent': encodeURIComponent(to) }),
        },
      });
    }
    if (to && kit.pagesFor(req))
      keepFlash(res, loginPathOf(req), { notice: kit.wordsFor(req).say('codeSentTo', { to }) });
    backToLoginPage(req, res, { returnUrl, step: 'code', error });
    return 'answered';
  }

  /** The attempt goes on without it, because that is what recovery codes are for. */
  private async trySending(
    userId: string,
    challenge: string,
    words: Words,
  ): Promise<'code_not_sent' | undefined> {
    try {
      await this.factor.sendCode(await this.services.existing(userId), challenge, words);
      return undefined;
    } catch (error) {
      this.services.logUnsent('a code', error);
      return 'code_not_sent';
    }
  }

  /** `POST /second-factor` */
  async finish(req: Request, res: Response, kit: AuthKit): Promise<void> {
    const sent = fieldOf(req.body, 'challenge');
    const challenge = (typeof sent === 'string' ? sent.trim() : COOKIE.read(req)) ?? '';
    const found = await this.challenges.find(challenge);
    const record = found && (await this.services.active(found.value.userId));
    const returnUrl = found ? found.value.returnUrl : returnUrlOf(req);
    resumeDelivery(req, found?.value.delivery);

    // Another tab has just finished this login.
    const loginAge = this.services.clock() - (identityOf(req)?.authTime ?? 0) * 1000;
    if (!challenge && loginAge < CODE_LIFETIME && isFormNavigation(req)) {
      res.redirect(303, returnUrl ?? kit.pagesFor(req)?.home ?? '/');
      return;
    }

    function refuse(error: 'login_expired' | 'invalid_code'): void {
      const canRetry = error === 'invalid_code';
      if (!isFormNavigation(req)) {
        throw refusalWithSecret(LOGIN_ERRORS[error], {
          errorCode: canRetry ? 'InvalidCode' : 'LoginExpired',
          headers: canRetry ? { [HEADER]: challenge } : {},
        });
      }
      backToLoginPage(req, res, { returnUrl, error, step: canRetry ? 'code' : undefined });
    }

    const proved = provedUser(record);
    if (!proved || !record || proved.credentials?.stamp !== found.value.stamp) {
      refuse('login_expired');
      return;
    }
    try {
      if (!(await this.factor.check(record, challenge, cleanCode(fieldOf(req.body, 'code'))))) {
        refuse('invalid_code');
        return;
      }
    } catch (error) {
      if (!(isThrottled(error) && isFormNavigation(req))) throw error;
      backToLoginPage(req, res, { returnUrl, error: 'too_many_attempts' });
      return;
    }
    if (!(await found.spend())) {
      refuse('login_expired');
      return;
    }

    COOKIE.clear(res);
    const { method: firstMethod, rememberMe, outside } = found.value;
    await kit.completeLogin(req, res, {
      ...proved,
      isMultiFactor: true,
      method: 'second-factor',
      firstMethod,
      rememberMe,
      returnUrl,
      outside,
    });
  }
}
