// What needs a script is hidden until the pages' script has found that the browser can do it.
import type { Passkey } from '../../../../lib/accounts/options';
import { MAX_NAME_LENGTH } from '../../../../lib/accounts/rules';
import { button, form, paragraph } from '../../../../lib/pages/forms';
import { markup, type Content } from '../../../../lib/pages/html';
import { dateText, type TextName } from '../../../../lib/pages/texts';
import type { View } from '../../../pages/view';

const failure = ({ say }: View, text: TextName): Content =>
  markup`<p role="alert" class="gatehouse-alert" data-failed="${say(text)}" data-throttled="${say('throttled')}"></p>`;

export const drawPasskeyLogin = (view: View, returnUrl: string): Content =>
  markup`<div data-passkey="login" class="gatehouse-stack" hidden>${failure(view, 'passkeyFailed')}${form(
    view,
    { action: '/passkey-login', returnUrl },
    () => button(view.say('passkey'), 'quiet'),
  )}</div>`;

export function drawPasskeys(view: View, passkeys: readonly Passkey[]): Content {
  const { say } = view;
  const rows = passkeys.map(({ id, name, createdAt }) => {
    const rename = form(view, { action: `/passkeys/${id}/update`, isInline: true }, (field) => [
      field({ name: 'name', label: 'passkeyName', autocomplete: 'off', value: name }),
      button(say('rename'), 'quiet'),
    ]);
    const remove = form(view, { action: `/passkeys/${id}/delete`, isInline: true }, () =>
      button(say('remove'), 'danger'),
    );
    return markup`<li>${rename}${remove}<p class="gatehouse-hint">${say('passkeyAddedOn', { date: dateText(view, createdAt) })}</p></li>`;
  });
  const add = form(view, { action: '/passkeys', returnUrl: view.urlOf('account') }, (field) => [
    field({
      name: 'name',
      label: 'passkeyNewName',
      maxLength: MAX_NAME_LENGTH,
      autocomplete: 'off',
      isOptional: true,
    }),
    button(say('passkeyAdd')),
  ]);
  return [
    paragraph(say('passkeysIntro')),
    rows.length > 0 && markup`<ul>${rows}</ul>`,
    markup`<p data-without-passkeys>${say('passkeysUnsupported')}</p>`,
    markup`<div data-passkey="add" class="gatehouse-stack" hidden>${failure(view, 'passkeyNotAdded')}${add}</div>`,
  ];
}
