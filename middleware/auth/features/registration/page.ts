import type { AccountServices } from '../../../../lib/accounts/services';
import { queryOf, withQuery } from '../../../../lib/http/local-url';
import { button, form, link, links, newPassword } from '../../../../lib/pages/forms';
import { markup } from '../../../../lib/pages/html';
import type { Drawn, View } from '../../../pages/view';
import { identityOf } from '../../../request/caller';
import { returnUrlIn } from '../../../request/site';
import { signedInName } from '../../own-caller';
import { loginPathOf } from '../../views';

const READING_SECONDS = 8;

export function drawRegistration(view: View, { offers, passwordRules }: AccountServices): Drawn {
  const { req, say, state } = view;
  const returnUrl = returnUrlIn(req, queryOf(req.originalUrl).get('returnUrl')) ?? state.returnUrl;
  const name = signedInName(req);
  if (name && queryOf(req.originalUrl).has('done')) {
    const next = returnUrl ?? '/';
    if (!state.notice) return { redirect: next };
    req.res?.set('Refresh', `${READING_SECONDS}; url=${next}`);
    return {
      title: 'registeredTitle',
      content: markup`<a class="gatehouse-button" href="${next}">${say('continue')}</a>`,
    };
  }
  const content = [
    name && markup`<p class="gatehouse-notice">${say('registerSwitches', { name })}</p>`,
    form(
      { ...view, forUser: identityOf(req)?.id ?? '' },
      { action: '/register', returnUrl },
      (field) => [
        offers.usernames &&
          field({ name: 'userName', label: 'username', autocomplete: 'username', hasFocus: true }),
        field({
          name: 'email',
          label: 'email',
          type: 'email',
          autocomplete: offers.usernames ? 'email' : 'username',
          hasFocus: true,
        }),
        // An app's own form may have asked for it too.
        (offers.asksName || state.values?.displayName) &&
          field({
            name: 'displayName',
            label: 'displayName',
            autocomplete: 'name',
            isOptional: true,
          }),
        field(newPassword('password', passwordRules.minLength)),
        button(say('registerSubmit')),
      ],
    ),
    links(link(withQuery(loginPathOf(req), { returnUrl }), say('haveAccount'))),
  ];
  return { title: 'register', content };
}
