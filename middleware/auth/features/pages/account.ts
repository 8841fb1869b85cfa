import { withQuery } from '../../../../lib/http/local-url';
import { button, form } from '../../../../lib/pages/forms';
import { markup } from '../../../../lib/pages/html';
import type { Drawn, View } from '../../../pages/view';
import type { AuthKit } from '../../feature';
import { postedSection } from '../../form-answers';
import { findOwnCaller, refuseNarrowToken } from '../../own-caller';
import { loginPathOf } from '../../views';

export async function drawAccount(view: View, kit: AuthKit): Promise<Drawn> {
  const { req, say } = view;
  const url = view.urlOf('account');
  const caller = await findOwnCaller(req, kit);
  if (!caller) return { redirect: withQuery(loginPathOf(req), { returnUrl: url }) };
  refuseNarrowToken(caller);

  const posted = postedSection(req);
  const sections = kit.features
    .flatMap(({ accountSections = [] }) => accountSections)
    // An app without this page is shown only the card whose form it has posted.
    .filter(({ id }) => url ?? id === posted)
    // What answers a form stands on top, where it is seen.
    .sort((a, b) => Number(b.id === posted) - Number(a.id === posted) || a.position - b.position);
  const cards = await Promise.all(
    sections.map(async ({ id, title, draw }) => {
      const content = await draw({ ...view, forUser: caller.identity.id }, caller);
      return (
        content &&
        markup`<section id="${id}" class="gatehouse-card"><h2>${say(title)}</h2>${content}</section>`
      );
    }),
  );
  const logOut = form(view, { action: '/logout', isInline: true }, () =>
    button(say('logOut'), 'quiet'),
  );
  return { title: 'accountTitle', action: !view.settings?.layout && logOut, cards };
}
