import type { Request, Response } from 'express';
import type { AccountServices } from '../../../../lib/accounts/services';
import { digest } from '../../../../lib/digest';
import { randomToken } from '../../../../lib/random';
import { OneTimeTokens } from '../../../../lib/stores/one-time';
import type { AttemptCounter } from '../../../../lib/throttle/attempt-counter';
import { networkOf } from '../../../../lib/throttle/login-throttle';
import { OwnCookie } from '../../../request/own-cookie';
import { challengeIn } from './relying-party';

const COOKIE = new OwnCookie('gatehouse.passkey');
const LIFETIME = 10 * 60_000;
/** Anyone can ask for one, and each view of the login page does. */
const MAX_PER_ADDRESS = 1_000;

/** A challenge works once, for one purpose, in the browser that asked for it. */
export class Challenges {
  private readonly issued: OneTimeTokens<string>;
  private readonly allowance: AttemptCounter;

  constructor(services: AccountServices) {
    this.issued = new OneTimeTokens(services.store, services.clock, 'passkey-challenges', LIFETIME);
    this.allowance = services.counter('passkey-challenges-asked', MAX_PER_ADDRESS);
  }

  async issue(req: Request, res: Response, purpose: string): Promise<string> {
    await this.allowance.spend(digest(networkOf(req.ip ?? '')));
    // It names the browser and not the challenge, so that two tabs do not spoil each other's.
    const browser = /^[\w-]{43}$/.exec(COOKIE.read(req) ?? '')?.[0] ?? randomToken(32);
    COOKIE.set(res, browser, LIFETIME);
    return this.issued.issue(digest(browser, purpose), randomToken(32));
  }

  /** After a login of any kind, the login page's challenges have no use. */
  forgetBrowser(req: Request): void {
    if (req.res && COOKIE.read(req)) COOKIE.clear(req.res);
  }

  /** Spends the challenge that a credential answers, and gives it. */
  async take(req: Request, credential: unknown, purpose: string): Promise<string | undefined> {
    const challenge = challengeIn(credential);
    const found = await this.issued.find(challenge);
    const isOurs = found?.value === digest(COOKIE.read(req) ?? '', purpose);
    return isOurs && (await found.spend()) ? String(challenge).trim() : undefined;
  }
}
