import type { Request, Response } from 'express';
import { MailedLinks } from '../../../../lib/accounts/mailed-links';
import { userOf, type AccountRecord } from '../../../../lib/accounts/record';
import { createAccount } from '../../../../lib/accounts/registration';
import { digest } from '../../../../lib/digest';
import { toHttpError } from '../../../../lib/errors/recognise';
import { fieldOf } from '../../../../lib/http/fields';
import { withQuery } from '../../../../lib/http/local-url';
import { callerFor, describeUser } from '../../../../lib/identity';
import type { TextName } from '../../../../lib/pages/texts';
import type { EndAttempt } from '../../../../lib/throttle/attempt-counter';
import { networkOf } from '../../../../lib/throttle/login-throttle';
import { identityOf } from '../../../request/caller';
import { returnUrlOf } from '../../../request/site';
import { provedUser, type AccountFeature } from '../../account-route';
import { loginAnswer, needSessionOrTokens } from '../../complete-login';
import { answerDone, confirmAt } from '../../form-answers';
import { backToLoginPage, isFormNavigation } from '../../forms';
import { allowCorrection } from '../../held-back';
import { anotherUser } from '../../own-caller';
import { isOurForm } from '../../repeated-forms';
import { viewOf } from '../../views';
import { drawRegistration } from './page';

const MAX_ACCOUNTS = 100;
const MAX_CLASHES = 1_000;
const FIELDS = ['userName', 'email', 'password', 'displayName'];

export const registration: AccountFeature = (kit, services) => {
  const { autoLogin = true, defaultRoles, requireVerifiedEmail } = services.options;
  if (!services.offers.registration || !services.offers.passwords) return undefined;
  const names = FIELDS.filter((name) => name !== 'userName' || services.offers.usernames);
  const links = new MailedLinks(services);

  const logsIn = autoLogin && !requireVerifiedEmail;

  /** Only an account that is made uses up the allowance. A name in use has a limit of its own, against listing them. */
  async function create(req: Request): Promise<AccountRecord> {
    const address = digest(networkOf(req.ip ?? ''));
    const endClash = await services.counter('registration-clashes', MAX_CLASHES).begin(address);
    let endMade: EndAttempt | undefined;
    let status = 201;
    try {
      endMade = await services.counter('registrations', MAX_ACCOUNTS).begin(address);
      // Field by field, so that a request can never bring its own roles.
      const fields = Object.fromEntries(names.map((name) => [name, fieldOf(req.body, name) ?? '']));
      return await createAccount(services, { ...fields, roles: defaultRoles });
    } catch (error) {
      ({ status } = toHttpError(error));
      throw error;
    } finally {
      // An account that has been made must not be reported as a failure.
      await Promise.allSettled([
        endMade?.(status === 201 ? 'failed' : 'withdrawn'),
        endClash(status === 409 ? 'failed' : 'withdrawn'),
      ]);
    }
  }

  /** A form waits for the mail, so that its page can say what became of it. */
  async function sendLink(req: Request, record: AccountRecord): Promise<TextName> {
    if (!services.options.verifyEmailUrl) return 'registered';
    if (!isFormNavigation(req)) links.sendLater('verify-email', record, kit.wordsFor(req));
    else
      try {
        await links.send('verify-email', record, kit.wordsFor(req));
      } catch (error) {
        services.logUnsent('a verify-email link', error);
        return 'registeredUnsent';
      }
    return 'registeredVerify';
  }

  async function register(req: Request, res: Response): Promise<void> {
    if (logsIn) needSessionOrTokens(req, kit);
    // If the page was drawn before this user logged in, it has not warned that registering signs them out.
    const signedIn = identityOf(req)?.id;
    if (signedIn && (fieldOf(req.body, 'forUser') ?? signedIn) !== signedIn) throw anotherUser();
    const record = await create(req);
    const view = viewOf(req, kit);
    const done = await sendLink(req, record);

    const user = userOf(record);
    res.status(201);
    if (logsIn) {
      const { settings, urlOf } = view;
      let returnUrl = returnUrlOf(req) ?? settings?.home ?? urlOf('account');
      // The app's own page would not say that there is a mail to read.
      const welcome =
        done !== 'registered' &&
        isOurForm(req) &&
        returnUrl !== urlOf('account') &&
        urlOf('register');
      if (welcome) returnUrl = withQuery(welcome, { returnUrl, done: '1' });
      if (settings && returnUrl && isFormNavigation(req)) confirmAt(res, view, returnUrl, done);
      const proof = {
        user,
        ...provedUser(record),
        method: 'registration',
        firstMethod: 'password',
        returnUrl,
      };
      await kit.completeLogin(req, res, proof);
      return;
    }
    if (requireVerifiedEmail) await allowCorrection(res, services, record);
    if (requireVerifiedEmail && isFormNavigation(req))
      backToLoginPage(req, res, { returnUrl: returnUrlOf(req), error: 'email_not_verified' });
    else if (isFormNavigation(req)) answerDone(req, res, 204, { done });
    else
      res.json(
        loginAnswer(callerFor('session', user, describeUser(user, kit.servicesFor(req).identify))),
      );
  }

  return {
    pages: [
      {
        name: 'register',
        paths: ['/register'],
        draw: (view) => drawRegistration(view, services),
      },
    ],
    routes: [
      {
        method: 'post',
        path: '/register',
        summary: 'Makes an account',
        status: 201,
        gives: 'login',
        fields: [...names, 'returnUrl'],
        isSecret: true,
        form: { page: 'register', next: 'login' },
        handle: register,
      },
    ],
  };
};
