// `express-gatehouse/email-login`
import type { Request, Response } from 'express';
import { AuthenticationException, HttpError } from '../../../errors';
import {
  checkOptions,
  defineFeature,
  fieldOf,
  isTicked,
  returnUrlOf,
  withQuery,
  type Account,
  type Feature,
  type FeatureKit,
  type FeatureParts,
  type Mailbox,
} from '../../../feature';
import { Attempts, LIFETIME, type OpenAttempt } from './attempts';
import { ASK, askForm, drawPage, FINISH, loginButton, PAGE, warningsFor } from './pages';
import { TEXTS } from './texts';

export type {} from './texts';

export interface EmailLoginOptions {
  /** Whether an address that has no account gets one, whose username is the address. Default `false`. */
  register?: boolean;
}

declare module '../../../feature' {
  interface FeatureMessages {
    login: {
      readonly type: 'login';
      readonly to: string;
      readonly url: string;
      readonly code: string;
      /** Absent if the login will make it. */
      readonly account?: Account;
      /** Using it removes the account's password, which may be a stranger's. Say so in the mail. */
      readonly losesPassword?: true;
      /** What else it removes, as a reset does. */
      readonly removes?: NonNullable<Mailbox['removes']>;
    };
  }
}

const OWNER = 'emailLogin';
const MAX_REQUESTS_PER_NETWORK = 100;
/** Beyond this, the link still works. */
const MAX_CODES_PER_CLIENT = 5;
const method = 'email';

/**
 * Logs in with a mailed link or code. It needs accounts that have `siteUrl` and `send`.
 *
 * @example
 * app.use(gatehouse({ secret, accounts, pages: true, features: [emailLogin()] }));
 */
export function emailLogin(options: EmailLoginOptions = {}): Feature {
  checkOptions(OWNER, options, { register: 'boolean' });
  const { register = false } = options;
  return defineFeature({
    name: 'email-login',
    texts: TEXTS,
    errorTexts: {
      InvalidCode: 'emailLoginWrongCode',
      TooManyCodes: 'emailLoginTooManyCodes',
      Email: 'badEmail',
    },
    setup: (kit) => partsOf(kit, register),
  });
}

function tooManyCodes(error: unknown): never {
  if (!(error instanceof HttpError) || error.status !== 429) throw error;
  throw new HttpError(429, 'Too many wrong codes. The link still works.', {
    errorCode: 'TooManyCodes',
    headers: error.headers,
  });
}

function partsOf(kit: FeatureKit, register: boolean): FeatureParts {
  const accounts = kit.needAccounts();
  const { siteUrl } = accounts;
  if (!siteUrl)
    throw new TypeError(
      `${OWNER}: give openAccounts "siteUrl" and "send", for the link in the mail.`,
    );
  if (register && !accounts.allowsRegistration)
    throw new TypeError(
      `${OWNER}: "register" needs open registration. Leave out allowRegistration: false, and give "users" the function "create".`,
    );
  const anyMailboxAt = accounts.mailboxes();
  async function mailboxAt(email: string): Promise<Mailbox | undefined> {
    const mailbox = await anyMailboxAt(email);
    return register || mailbox?.account ? mailbox : undefined;
  }
  const attempts = new Attempts(kit, mailboxAt);
  const countRequest = kit.limit('requests', MAX_REQUESTS_PER_NETWORK);
  const countCode = kit.limit('codes-tried', MAX_CODES_PER_CLIENT);

  async function ask(req: Request, res: Response): Promise<void> {
    const email = accounts.checkedEmail(fieldOf(req.body, 'email'));
    await countRequest(req);
    const client = kit.clientSecret.keep(res, LIFETIME);
    const [view, returnUrl] = [kit.viewOf(req), returnUrlOf(req)];
    const { say, urlOf } = view;
    const page = urlOf(PAGE);
    kit.answerDone(req, res, {
      status: 202,
      to: page && withQuery(page, { step: 'code', returnUrl }),
      done: 'emailLoginAsked',
      values: { email },
    });

    // Only now is the address looked up, so that the answer is the same for every one.
    kit.later(async () => {
      const mailbox = await mailboxAt(email);
      if (!mailbox) return;
      const { to, account, losesPassword, removes } = mailbox;
      let issued: string | undefined;
      await accounts
        .send(req, to, async () => {
          const { token, code } = await attempts.begin(mailbox, client, returnUrl);
          const url = `${String(siteUrl)}/${PAGE}?token=${(issued = token)}`;
          return {
            facts: {
              type: 'login',
              url,
              code,
              ...(account && { account }),
              ...(losesPassword && { losesPassword }),
              ...(removes && { removes }),
            },
            subject: say('mailLogin'),
            parts: [
              say('mailLoginBody'),
              { label: say('submit'), url },
              say('mailLoginCode', { code }),
              ...warningsFor(view, mailbox),
              say('mailLoginAdvice'),
            ],
          };
        })
        .catch(async (error: unknown) => {
          // An unsent mail does not count against the limit, so its code must not be left to guess at.
          await (await attempts.byLink(issued))?.spend();
          throw error;
        });
    });
  }

  async function finish(req: Request, res: Response): Promise<void> {
    const [token, code] = [fieldOf(req.body, 'token'), fieldOf(req.body, 'code')];
    const isLink = Boolean(token) || code === undefined;
    const client = kit.clientSecret.read(req);
    const name = (isLink ? typeof token === 'string' && token : client) || '';

    async function prove(): Promise<{ user: Account; attempt: OpenAttempt } | undefined> {
      if (!isLink && client) await countCode(client).catch(tooManyCodes);
      const attempt = await (isLink ? attempts.byLink(token) : attempts.byCode(req, code));
      // Spent last, so that a mail whose proof has failed in an outage still works.
      const user = await attempt?.mailbox.prove(req);
      return attempt && user && (await attempt.spend()) ? { user, attempt } : undefined;
    }
    const proved = await kit.attempt(req, { name, method }, prove);
    if (!proved)
      throw isLink
        ? new AuthenticationException('This link has expired or has been used', {
            errorCode: 'InvalidToken',
          })
        : new AuthenticationException('That code is wrong or has been used', {
            errorCode: 'InvalidCode',
          });
    await kit.completeLogin(req, res, {
      user: proved.user,
      method,
      rememberMe: isTicked(fieldOf(req.body, 'rememberMe')),
      returnUrl: proved.attempt.returnUrl,
    });
  }

  const form = { page: PAGE, keeps: ['email'] };
  return {
    loginMethod: () => ({ emailLogin: true }),
    loginSection: accounts.hasPasswords ? loginButton : askForm,
    pages: [
      { name: PAGE, path: `/${PAGE}`, hasToken: true, draw: (view) => drawPage(view, attempts) },
    ],
    overlayButton: {
      label: 'emailLogin',
      steps: [
        {
          path: ASK,
          intro: 'emailLoginIntro',
          fields: [{ name: 'email', label: 'email', type: 'email', autocomplete: 'username' }],
          submit: 'emailLoginAsk',
        },
        {
          path: FINISH,
          intro: 'emailLoginEnterCode',
          fields: [
            {
              name: 'code',
              label: 'emailLoginCode',
              type: 'digits',
              autocomplete: 'one-time-code',
            },
          ],
          submit: 'submit',
        },
      ],
    },
    routes: [
      {
        method: 'post',
        path: ASK,
        summary: 'Mails a link and a code that log in',
        status: 202,
        fields: ['email'],
        form,
        handle: ask,
      },
      {
        method: 'post',
        path: FINISH,
        summary: "Logs in with a mailed link's token, or its code",
        gives: 'login',
        fields: ['token', 'code', 'rememberMe'],
        form,
        handle: finish,
      },
    ],
  };
}
