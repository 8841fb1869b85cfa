// What needs a script is hidden until the pages' script has found that the browser can do it.
import {
  askingButton,
  button,
  dated,
  form,
  markup,
  paragraph,
  type Account,
  type Content,
  type View,
} from '../../../feature';
import { FAILURES } from './failures';
import { handleOf, type StoredPasskey } from './relying-party';

const MAX_NAME_LENGTH = 100;

function failure({ say }: View): Content {
  const texts = Object.fromEntries(FAILURES.map((name) => [name, say(name)]));
  return markup`<p role="alert" class="gatehouse-alert" data-texts="${JSON.stringify(texts)}"></p>`;
}

export const drawPasskeyLogin = (view: View, returnUrl: string): Content =>
  markup`<div data-passkey="login" class="gatehouse-stack" hidden>${failure(view)}${form(
    view,
    { action: '/passkey-login', returnUrl },
    () => button(view.say('passkey'), 'quiet'),
  )}</div>`;

export function drawPasskeys(
  view: View,
  site: { rpID: string; hasUniqueIds: boolean },
  account: Account,
  passkeys: readonly StoredPasskey[],
): Content {
  const { say } = view;
  const rows = passkeys.map(({ id, name, createdAt, usedAt }) => {
    const rename = form(view, { action: `/passkeys/${id}/update`, isInline: true }, (field) => [
      field({ name: 'name', label: 'passkeyName', autocomplete: 'off', value: name }),
      button(say('rename'), 'quiet'),
    ]);
    const remove = form(view, { action: `/passkeys/${id}/delete`, isInline: true }, () =>
      askingButton(view, say('remove'), {
        question: say('passkeyRemoveQuestion', { name }),
        yes: say('passkeyRemoveYes'),
      }),
    );
    const used =
      usedAt === null ? say('passkeyUnused') : dated(view, 'passkeyUsedOn', new Date(usedAt));
    return markup`<li>${rename}${remove}<p class="gatehouse-hint">${dated(view, 'passkeyAddedOn', new Date(createdAt))} · ${used}</p></li>`;
  });
  const add = form(
    view,
    { action: '/passkeys', returnUrl: view.urlOf('account'), isInline: true },
    (field) => [
      field({
        name: 'name',
        label: 'passkeyNewName',
        maxLength: MAX_NAME_LENGTH,
        autocomplete: 'off',
        isOptional: true,
      }),
      button(say('passkeyAdd')),
    ],
  );
  const accepted = {
    ...site,
    userID: handleOf(account.id),
    allAcceptedCredentialIDs: passkeys.map(({ id }) => id),
  };
  return [
    paragraph(say('passkeysIntro')),
    rows.length > 0 && markup`<ul>${rows}</ul>`,
    markup`<p data-without-passkeys>${say('passkeysUnsupported')}</p>`,
    markup`<div data-passkey="add" data-accepted="${JSON.stringify(accepted)}" class="gatehouse-stack" hidden>${failure(view)}${add}</div>`,
  ];
}
