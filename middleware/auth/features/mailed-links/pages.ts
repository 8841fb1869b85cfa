// A mail scanner opens every link, so each page only looks at its token, and a button spends it.
import type { MailedLinks } from '../../../../lib/accounts/mailed-links';
import type { RemovedAccess } from '../../../../lib/accounts/options';
import { accountOf, type AccountRecord } from '../../../../lib/accounts/record';
import type { AccountServices } from '../../../../lib/accounts/services';
import { fieldOf } from '../../../../lib/http/fields';
import { queryOf, withQuery } from '../../../../lib/http/local-url';
import { comparablePath } from '../../../../lib/options/paths';
import {
  button,
  form,
  hidden,
  link,
  links,
  messages,
  paragraph,
  newPassword,
  passwordOwner,
} from '../../../../lib/pages/forms';
import { markup, type Content } from '../../../../lib/pages/html';
import type { TextName } from '../../../../lib/pages/texts';
import type { Drawing, PageSpec, View } from '../../../pages/view';
import { identityOf } from '../../../request/caller';
import { queryValue, returnUrlIn } from '../../../request/site';

function tokenOf({ req }: View): string {
  const token = fieldOf(req.body, 'token') ?? queryOf(req.originalUrl).get('token');
  return typeof token === 'string' ? token : '';
}

/** Where the user was going. It travels through the forms and the mail, to the login that ends the reset. */
const afterLogin = ({ req }: View): string | undefined =>
  returnUrlIn(req, queryValue(req, 'returnUrl') ?? fieldOf(req.body, 'afterLogin'));

function onTheWay(view: View, page: string): string | undefined {
  const [url, returnUrl] = [view.urlOf(page), afterLogin(view)];
  return url && returnUrl && withQuery(url, { returnUrl });
}

const backToLogin = (view: View): Content =>
  link(onTheWay(view, 'login') ?? view.urlOf('login'), view.say('backToLogin'));

export function linkPages({ options }: AccountServices, mailed: MailedLinks): PageSpec[] {
  const minLength = options.passwords ? options.passwords.minLength : undefined;
  /** It is also served where the app has pointed the link. */
  const forLink = (
    name: 'reset' | 'verify',
    path: string,
    url: string,
    draw: typeof drawReset,
  ): PageSpec => ({
    name,
    paths: [path, comparablePath(new URL(url).pathname)].filter(Boolean),
    hasToken: true,
    draw(view) {
      const isDisowning =
        queryOf(view.req.originalUrl).has('disown') || view.state.action === '/email/disown';
      return (isDisowning ? drawDisown : draw)(view, mailed, minLength);
    },
  });
  const { resetPasswordUrl: reset, verifyEmailUrl: verify } = options;
  const forgot: PageSpec = { name: 'forgot', paths: ['/forgot-password'], draw: drawForgot };
  return [
    ...(reset ? [forgot, forLink('reset', '/reset-password', reset, drawReset)] : []),
    ...(verify ? [forLink('verify', '/verify-email', verify, drawVerify)] : []),
  ];
}

const forgotForm = (view: View): Content =>
  form(view, { action: '/password/forgot', returnUrl: onTheWay(view, 'forgot') }, (field) => [
    hidden('afterLogin', afterLogin(view)),
    paragraph(view.say('forgotIntro')),
    field({
      name: 'email',
      label: 'email',
      type: 'email',
      autocomplete: 'email',
      hint: 'forgotLimit',
      hasFocus: true,
    }),
    button(view.say('forgotSubmit')),
  ]);

function drawForgot(view: View): Drawing {
  return { title: 'forgotTitle', content: [forgotForm(view), links(backToLogin(view))] };
}

function deadLink(view: View, title: TextName, wayOn: Content): Drawing {
  return {
    title,
    content: [!view.state.alert && messages({ alert: view.say('deadLink') }), wayOn],
  };
}

function drawRemovals(
  { say }: View,
  { providers, passkeys, apiKeys, features }: RemovedAccess,
): Content {
  const lines = [
    ...providers.map((provider) => say('removedLink', { provider })),
    passkeys && say('removedPasskeys', { count: String(passkeys) }),
    apiKeys && say('removedKeys', { count: String(apiKeys) }),
    features && say('removedOthers', { names: features.join(', ') }),
  ].filter(Boolean);
  return markup`<p class="gatehouse-notice">${say('resetWillRemove')}${lines.map((line) => markup`<br>• ${line}`)}</p>`;
}

async function drawReset(view: View, mailed: MailedLinks, minLength?: number): Promise<Drawing> {
  const token = tokenOf(view);
  const about = await mailed.look('reset-password', token);
  if (!about)
    return deadLink(view, 'forgotTitle', [
      forgotForm(view),
      links(link(view.urlOf('forgot'), view.say('newLink')), backToLogin(view)),
    ]);
  const content = form(
    view,
    { action: '/password/reset', returnUrl: onTheWay(view, 'login') },
    (field) => [
      hidden('afterLogin', afterLogin(view)),
      about.removes && drawRemovals(view, about.removes),
      hidden('token', token),
      passwordOwner(about.userName),
      field({ ...newPassword('newPassword', minLength), hasFocus: true }),
      button(view.say('resetSubmit')),
    ],
  );
  return { title: 'resetTitle', content };
}

async function drawVerify(view: View, mailed: MailedLinks): Promise<Drawing> {
  const { say, urlOf, req, state } = view;
  const token = tokenOf(view);
  const about = await mailed.look('verify-email', token);
  const wayOn = links(link(urlOf('account'), say('newLink')), backToLogin(view));
  if (!about && (await mailed.hasVerified(token))) {
    const next = link(view.settings?.home ?? '/', say('continue'));
    return { title: 'verifyTitle', state: { notice: say('verifyDone') }, content: links(next) };
  }
  if (!about) return deadLink(view, 'verifyTitle', wayOn);
  // Another account has taken the address since the link was sent.
  if (state.errors?.email)
    return { title: 'verifyTitle', content: [messages({ alert: state.errors.email }), wayOn] };
  const content = form(
    view,
    {
      action: '/email/verify',
      returnUrl: identityOf(req)?.id === about.id ? urlOf('account') : undefined,
    },
    () => [
      hidden('token', token),
      paragraph(say('verifyIntro', { email: about.email })),
      button(say('verifySubmit')),
    ],
  );
  return { title: 'verifyTitle', content };
}

async function drawDisown(view: View, mailed: MailedLinks): Promise<Drawing> {
  const token = tokenOf(view);
  if (view.state.alert ?? !(await mailed.look('disown', token)))
    return deadLink(
      view,
      'disownTitle',
      links(link(view.urlOf('forgot'), view.say('newLink')), backToLogin(view)),
    );
  const content = form(view, { action: '/email/disown' }, () => [
    hidden('token', token),
    paragraph(view.say('disownIntro')),
    button(view.say('disownSubmit')),
  ]);
  return { title: 'disownTitle', content };
}

/** The account page's card. Without verification, an address cannot be changed. */
export function drawEmail(view: View, record: AccountRecord, canVerify: boolean): Content {
  const { say } = view;
  const { email, emailVerified } = accountOf(record);
  const status = canVerify && ` (${say(emailVerified ? 'emailConfirmed' : 'emailUnconfirmed')})`;
  const present = email && markup`<p><strong>${email}</strong>${status}</p>`;
  if (!canVerify) return present;
  const action = (path: string, label: TextName): Content =>
    form(view, { action: path }, () => button(say(label), 'quiet'));
  return [
    present,
    record.pendingEmail
      ? [
          paragraph(say('emailPending', { email: record.pendingEmail })),
          markup`<div class="gatehouse-actions">${action('/email/resend', 'emailResendPending')}${action('/email/pending/delete', 'cancel')}</div>`,
        ]
      : email && !emailVerified && action('/email/resend', 'emailResend'),
    form(view, { action: '/email', isInline: true }, (field) => [
      field({ name: 'email', label: 'newEmail', type: 'email', autocomplete: 'email' }),
      button(say('emailSubmit')),
    ]),
  ];
}
