import type { Request, Response } from 'express';
import type { Account } from '../../../../lib/accounts/options';
import { cleanCode, CODE_LIFETIME, SecondFactor } from '../../../../lib/accounts/second-factor';
import type { AccountServices } from '../../../../lib/accounts/services';
import { AuthenticationException } from '../../../../lib/errors/exceptions';
import { fieldOf } from '../../../../lib/http/fields';
import { OneTimeTokens } from '../../../../lib/stores/one-time';
import { isThrottled } from '../../../../lib/throttle/attempt-counter';
import { OwnCookie } from '../../../request/own-cookie';
import { returnUrlOf } from '../../../request/site';
import { LOGIN_ERRORS } from '../../../signal/login-form';
import { provedUser, stampOf } from '../../account-route';
import { finishLogin } from '../../complete-login';
import type { AuthKit, Login } from '../../feature';
import { backToLoginPage, isFormNavigation } from '../../forms';

interface Challenge extends Omit<Login, 'user'> {
  readonly userId: string;
  readonly stamp: string;
}

const COOKIE = new OwnCookie('gatehouse.challenge');
const HEADER = 'X-Login-Challenge';

/** The time between the first factor and the code. It is no session, so no guard can mistake it for one. */
export class LoginStep {
  private readonly challenges: OneTimeTokens<Challenge>;
  private readonly factor: SecondFactor;

  constructor(private readonly services: AccountServices) {
    this.challenges = new OneTimeTokens(
      services.store,
      services.clock,
      'login-challenges',
      CODE_LIFETIME,
    );
    this.factor = new SecondFactor(services);
  }

  async begin(req: Request, res: Response, { user, ...login }: Login): Promise<boolean> {
    const { id: userId, secondFactor } = user as Account;
    if (!secondFactor) return false;
    const challenge = await this.challenges.issue({ ...login, userId, stamp: stampOf(user) });
    const error =
      secondFactor === 'sent-code' ? await this.trySending(userId, challenge) : undefined;
    COOKIE.set(res, challenge, CODE_LIFETIME);
    if (!login.outside && !isFormNavigation(req)) {
      throw new AuthenticationException(error ? LOGIN_ERRORS[error] : 'Enter your one-time code', {
        errorCode: error ? 'CodeNotSent' : 'SecondFactorRequired',
        headers: { [HEADER]: challenge },
      });
    }
    backToLoginPage(req, res, { returnUrl: login.returnUrl, step: 'code', error });
    return true;
  }

  /** The attempt goes on without it, because that is what recovery codes are for. */
  private async trySending(
    userId: string,
    challenge: string,
  ): Promise<'code_not_sent' | undefined> {
    try {
      await this.factor.sendCode(await this.services.existing(userId), challenge);
      return undefined;
    } catch (error) {
      if (!isThrottled(error)) this.services.log('Sending a code failed', error);
      return 'code_not_sent';
    }
  }

  /** `POST /second-factor` */
  async finish(req: Request, res: Response, auth: AuthKit): Promise<void> {
    const sent = fieldOf(req.body, 'challenge');
    const challenge = (typeof sent === 'string' ? sent.trim() : COOKIE.read(req)) ?? '';
    const found = await this.challenges.find(challenge);
    const record = found && (await this.services.active(found.value.userId));
    const returnUrl = found ? found.value.returnUrl : returnUrlOf(req);

    function refuse(error: 'login_expired' | 'invalid_code'): void {
      const canRetry = error === 'invalid_code';
      if (!isFormNavigation(req)) {
        throw new AuthenticationException(LOGIN_ERRORS[error], {
          errorCode: canRetry ? 'InvalidCode' : 'LoginExpired',
          headers: canRetry ? { [HEADER]: challenge } : {},
        });
      }
      backToLoginPage(req, res, { returnUrl, error, step: canRetry ? 'code' : undefined });
    }

    const user = record?.row.stamp === found?.value.stamp && provedUser(record);
    if (!user || !record) {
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
    const { rememberMe, outside } = found.value;
    await finishLogin(req, res, auth, {
      user,
      method: 'second-factor',
      rememberMe,
      returnUrl,
      outside,
    });
  }
}
