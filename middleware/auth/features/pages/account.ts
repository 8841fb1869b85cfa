import { withQuery } from '../../../../lib/http/local-url';
import { button, form, link, messages } from '../../../../lib/pages/forms';
import { markup } from '../../../../lib/pages/html';
import type { Drawn, View } from '../../../pages/view';
import type { AuthKit } from '../../feature';
import { findOwnCaller, refuseNarrowToken } from '../../own-caller';
import { loginPathOf } from '../../views';

export async function drawAccount(view: View, kit: AuthKit): Promise<Drawn> {
  const { req, say } = view;
  const url = view.urlOf('account');
  const caller = await findOwnCaller(req, kit);
  if (!caller) return { redirect: withQuery(loginPathOf(req), { returnUrl: url }) };
  refuseNarrowToken(caller);

  const { state } = view;
  const sections = kit.features
    .flatMap(({ accountSections = [] }) => accountSections)
    // An app without this page is shown only the card whose form it has posted.
    .filter(({ id }) => url ?? id === state.section)
    .sort((a, b) => a.position - b.position);
  // A result may be a secret, and another card could mistake it for its own.
  const viewFor = (id: string): View => ({
    ...view,
    forUser: caller.identity.id,
    state: id === (state.section ?? id) ? state : { ...state, result: undefined },
  });
  const drawn = await Promise.all(
    sections.map(async (section) => ({
      ...section,
      content: await section.draw(viewFor(section.id), caller),
    })),
  );
  const shown = drawn.filter(({ content }) => content);
  const cards = shown.map(({ id, title, content }) => {
    const outcome = id === state.section && messages(state, true);
    return markup`<section id="${id}" class="gatehouse-card"><h2>${say(title)}</h2>${outcome}${content}</section>`;
  });
  const menu =
    shown.length > 1 &&
    markup`<nav class="gatehouse-menu" aria-label="${say('sectionMenu')}">${shown.map(({ id, title }) => link(`#${id}`, say(title)))}</nav>`;
  const logOut = form(view, { action: '/logout', isInline: true }, () =>
    button(say('logOut'), 'quiet'),
  );
  return {
    title: 'accountTitle',
    action: !view.settings?.layout && logOut,
    cards: markup`<div class="gatehouse-columns">${menu}<div class="gatehouse-stack">${cards}</div></div>`,
    state: shown.some(({ id }) => id === state.section) ? {} : state,
  };
}
