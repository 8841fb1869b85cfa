import { fieldOf } from '../../../../lib/http/fields';
import { queryOf, withQuery } from '../../../../lib/http/local-url';
import { comparablePath } from '../../../../lib/options/paths';
import { codeForm, link, links, messages, paragraph } from '../../../../lib/pages/forms';
import { returnUrlIn } from '../../../request/site';
import { loginMessage } from '../../../pages/login-message';
import type { Drawn, View } from '../../../pages/view';
import { isAskingAgain } from '../../../signal/current-signal';
import { loginForm } from '../../../signal/login-form';
import type { AuthKit } from '../../feature';
import { signedInName } from '../../own-caller';
import { loginPathOf } from '../../views';

export function drawLogin(view: View, { features }: AuthKit): Drawn {
  const { req, say, settings, urlOf, state } = view;
  const query = queryOf(req.originalUrl);
  const given = returnUrlIn(req, query.get('returnUrl') ?? fieldOf(req.body, 'returnUrl'));
  const asked =
    given && comparablePath(given) !== comparablePath(loginPathOf(req)) ? given : undefined;
  const returnUrl = asked ?? settings?.home ?? '/';
  const alert = loginMessage(view);
  const { needsCode } = loginForm(req);
  const isAgain = isAskingAgain(req) || query.get('prompt') === 'login';
  if (req.user && !isAgain && !alert && !needsCode && !state.notice) return { redirect: returnUrl };

  const withReturn = (url: string | undefined): string | undefined =>
    url && withQuery(url, { returnUrl: asked });
  const name = isAgain && signedInName(req);
  // HTML wants `webauthn` last, and the passkeys come before the app's features.
  const autofills = features.flatMap(({ autofill }) => autofill ?? []).reverse();
  const content = needsCode
    ? [
        codeForm(
          view,
          returnUrl,
          query.has('letters') ? undefined : withQuery(req.originalUrl, { letters: '1' }),
        ),
        links(link(withReturn(urlOf('login')), say('startOver'))),
      ]
    : [
        isAgain && !alert && paragraph(say('loginAgain')),
        name && paragraph(say('signedInAs', { name })),
        features.map(({ loginSection }) => loginSection?.({ ...view, autofills }, returnUrl)),
        paragraph(say('loginHint')),
        links(
          link(withReturn(urlOf('forgot')), say('forgot')),
          !isAgain && link(withReturn(urlOf('register')), say('register')),
        ),
      ];
  return { title: 'title', content: [messages({ alert }), content] };
}
