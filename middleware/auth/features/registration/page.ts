import type { AccountServices } from '../../../../lib/accounts/services';
import { localUrl, queryOf, withQuery } from '../../../../lib/http/local-url';
import { button, form, link, links, newPassword } from '../../../../lib/pages/forms';
import type { Drawing, View } from '../../../pages/view';
import { loginPathOf } from '../../views';

export function drawRegistration(view: View, { offers, passwordRules }: AccountServices): Drawing {
  const { req, say, state } = view;
  const returnUrl = localUrl(queryOf(req.originalUrl).get('returnUrl')) ?? state.returnUrl;
  const content = [
    form(view, { action: '/register', returnUrl }, (field) => [
      offers.usernames &&
        field({ name: 'userName', label: 'username', autocomplete: 'username', hasFocus: true }),
      field({
        name: 'email',
        label: 'email',
        type: 'email',
        autocomplete: offers.usernames ? 'email' : 'username',
        hasFocus: true,
      }),
      // Only an app's own form asks for it.
      state.values?.displayName &&
        field({
          name: 'displayName',
          label: 'displayName',
          autocomplete: 'name',
          isOptional: true,
        }),
      field(newPassword('password', passwordRules.minLength)),
      button(say('registerSubmit')),
    ]),
    links(link(withQuery(loginPathOf(req), { returnUrl }), say('haveAccount'))),
  ];
  return { title: 'register', content };
}
