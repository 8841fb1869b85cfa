import {
  button,
  checkbox,
  fieldOf,
  form,
  hidden,
  link,
  links,
  markup,
  messages,
  paragraph,
  queryValue,
  returnUrlOf,
  withQuery,
  type Content,
  type Drawn,
  type Mailbox,
  type View,
} from '../../../feature';
import type { Attempts } from './attempts';

export const PAGE = 'email-login';
export const [ASK, FINISH] = ['/email-login', '/email-login/finish'];

/** What a login will do beside logging in. The mail and the link's page both say it. */
export const warningsFor = ({ say }: View, mailbox: Mailbox): string[] =>
  [
    !mailbox.account && say('emailLoginNew', { email: mailbox.to }),
    mailbox.losesPassword && say('emailLoginLosesPassword'),
    mailbox.removes && say('emailLoginRemoves'),
    mailbox.endsLogins && say('emailLoginEndsLogins'),
  ].filter((text) => typeof text === 'string');

export const askForm = (view: View, returnUrl: string | undefined): Content =>
  form(view, { action: ASK, returnUrl }, (field) => [
    paragraph(view.say('emailLoginIntro')),
    field({
      name: 'email',
      label: 'email',
      type: 'email',
      autocomplete: 'username',
      hasFocus: true,
    }),
    button(view.say('emailLoginAsk')),
  ]);

export function loginButton({ urlOf, say }: View, returnUrl: string): Content {
  const page = urlOf(PAGE);
  return (
    page &&
    markup`<a class="gatehouse-button gatehouse-quiet" href="${withQuery(page, { returnUrl })}">${say('emailLogin')}</a>`
  );
}

export async function drawPage(view: View, attempts: Attempts): Promise<Drawn> {
  const { req, say, urlOf, state } = view;
  const returnUrl = returnUrlOf(req);
  const linkTo = (page: string, text: string): Content => {
    const url = urlOf(page);
    return link(url && withQuery(url, { returnUrl }), text);
  };
  const backToLogin = linkTo('login', say('backToLogin'));
  const token = fieldOf(req.body, 'token') ?? queryValue(req, 'token');
  const title = 'title';

  // A mail scanner opens every link, so the page only looks at the token, and its button spends it.
  const attempt = await attempts.byLink(token);
  if (attempt) {
    const { mailbox } = attempt;
    const content = form(view, { action: FINISH }, () => [
      hidden('token', token as string),
      mailbox.account && paragraph(say('emailLoginAs', { email: mailbox.to })),
      warningsFor(view, mailbox).map(paragraph),
      checkbox('rememberMe', say('rememberMe')),
      button(say('submit')),
    ]);
    return { title, content };
  }
  if (token === undefined && (queryValue(req, 'step') === 'code' || state.action === FINISH)) {
    const code = form(view, { action: FINISH, returnUrl }, (field) => [
      paragraph(say('emailLoginCodeIntro')),
      field({
        name: 'code',
        label: 'emailLoginCode',
        type: 'digits',
        autocomplete: 'one-time-code',
        hasFocus: true,
      }),
      checkbox('rememberMe', say('rememberMe')),
      button(say('submit')),
    ]);
    return { title, content: [code, links(linkTo(PAGE, say('emailLoginAgain')), backToLogin)] };
  }
  const dead = token !== undefined && !state.alert && messages({ alert: say('deadLink') });
  return { title, content: [dead, askForm(view, returnUrl), links(backToLogin)] };
}
