// Most people verify their address first and log in afterwards; under `requireVerifiedEmail` all do.
// Unless the two are tied together, their mailbox could take the address off the account for ever.
import type { Request, Response } from 'express';
import { AccountTokens } from '../../../../lib/accounts/account-tokens';
import type { MailedLinks, VerifiedAddress } from '../../../../lib/accounts/mailed-links';
import type { AccountServices } from '../../../../lib/accounts/services';
import { userIdOf } from '../../../../lib/identity';
import { OwnCookie } from '../../../request/own-cookie';
import type { Proof } from '../../proof';

const COOKIE = new OwnCookie('gatehouse.verified');
const LIFETIME = 24 * 3_600_000;

/** Remembers which address a browser has verified while it was signed out. */
export class VerifiedHere {
  private readonly tokens: AccountTokens<VerifiedAddress>;

  constructor(
    private readonly services: AccountServices,
    private readonly links: MailedLinks,
  ) {
    this.tokens = new AccountTokens(services, 'verified-addresses', LIFETIME);
  }

  /** The address is verified by now, so a failure here does not fail the request. */
  async remember(res: Response, verified: VerifiedAddress): Promise<void> {
    try {
      COOKIE.set(res, await this.tokens.issueFor(verified.id, verified), LIFETIME);
    } catch (error) {
      this.services.log('Remembering the browser that has verified an address failed', error);
    }
  }

  async claimAtLogin(req: Request, res: Response, { user }: Proof): Promise<'continue'> {
    const token = COOKIE.read(req);
    const found = token === undefined ? undefined : await this.tokens.find(token);
    if (found?.value.id === userIdOf(user)) {
      await this.links.claim(found.value);
      await found.spend();
      COOKIE.clear(res);
    }
    return 'continue';
  }
}
