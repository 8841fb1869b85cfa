// One mail is one attempt. Its link and its code both lead to it, so using either spends both.
import { randomBytes, randomInt } from 'node:crypto';
import type { Request } from 'express';
import { digest, type FeatureKit, type Mailbox, type Tokens } from '../../../feature';

export const LIFETIME = '10m';
const DIGITS = 8;

interface Attempt {
  readonly email: string;
  readonly version: string;
  readonly returnUrl: string | undefined;
}

export interface OpenAttempt {
  readonly mailbox: Mailbox;
  readonly returnUrl: string | undefined;
  readonly spend: () => Promise<boolean>;
}

/** As people type and paste it: with spaces, dashes or full-width digits. */
function cleanCode(code: unknown): string {
  if (typeof code === 'number') return String(code).padStart(DIGITS, '0');
  return typeof code === 'string'
    ? code
        .slice(0, 100)
        .normalize('NFKC')
        .replace(/[\s\p{Pd}\p{Cf}]/gu, '')
    : '';
}

export class Attempts {
  private readonly attempts: Tokens<Attempt>;
  /** Under the client's secret and the code, so the store's hash gives neither away. */
  private readonly codes: Tokens<string>;

  constructor(
    private readonly kit: FeatureKit,
    private readonly mailboxAt: (email: string) => Promise<Mailbox | undefined>,
  ) {
    this.attempts = kit.oneTimeTokens('attempts', LIFETIME);
    this.codes = kit.oneTimeTokens('codes', LIFETIME);
  }

  async begin(
    { to: email, version }: Mailbox,
    client: string,
    returnUrl: string | undefined,
  ): Promise<{ token: string; code: string }> {
    const token = randomBytes(32).toString('base64url');
    const code = String(randomInt(10 ** DIGITS)).padStart(DIGITS, '0');
    const id = await this.attempts.issue({ email, version, returnUrl }, digest(token));
    await this.codes.issue(id, `${client} ${code}`);
    return { token, code };
  }

  byLink(token: unknown): Promise<OpenAttempt | undefined> {
    return this.open(typeof token === 'string' && digest(token.trim()));
  }

  async byCode(req: Request, code: unknown): Promise<OpenAttempt | undefined> {
    const client = this.kit.clientSecret.read(req);
    return this.open(client && (await this.codes.find(`${client} ${cleanCode(code)}`))?.value);
  }

  private async open(id: unknown): Promise<OpenAttempt | undefined> {
    const found = await this.attempts.find(id);
    const mailbox = found && (await this.mailboxAt(found.value.email));
    return mailbox && mailbox.version === found.value.version
      ? { mailbox, returnUrl: found.value.returnUrl, spend: found.spend }
      : undefined;
  }
}
