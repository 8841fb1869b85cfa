import { accountOf, type AccountRecord } from '../../../../lib/accounts/record';
import { SecondFactor, type TotpSetup } from '../../../../lib/accounts/second-factor';
import type { AccountServices } from '../../../../lib/accounts/services';
import { button, form, paragraph } from '../../../../lib/pages/forms';
import { markup, type Content } from '../../../../lib/pages/html';
import type { TextName } from '../../../../lib/pages/texts';
import type { View } from '../../../pages/view';
import { accountSection } from '../../account-route';
import type { AccountSection } from '../../feature';

export function factorSection(services: AccountServices): AccountSection {
  const factor = new SecondFactor(services);

  function draw(view: View, record: AccountRecord): Content {
    const { say, state, req } = view;
    const { recoveryCodes } = (state.result ?? {}) as { recoveryCodes?: string[] };
    if (recoveryCodes)
      return [
        paragraph(say('recoveryIntro')),
        markup`<pre id="recovery-codes" dir="ltr" tabindex="0">${recoveryCodes.join('\n')}</pre>`,
      ];

    // Only an answer to a POST has passed the check for a recent login, and may show the secret.
    const step = req.method === 'POST' ? state.action : undefined;
    const setup = step?.startsWith('/totp') && factor.pendingTotp(record);
    if (setup) return [qrCode(view, setup), confirmation(view, '/totp/confirm', 'totpCode')];
    if (step === '/sent-code/confirm' || (step === '/sent-code' && state.result))
      return confirmation(view, '/sent-code/confirm', 'sentCode');

    const action = (path: string, label: TextName): Content =>
      form(view, { action: path }, () => button(say(label), 'quiet'));
    const { secondFactor, emailVerified } = accountOf(record);
    if (secondFactor)
      return [
        paragraph(say('factorOn')),
        action('/recovery-codes', 'recoveryRenew'),
        action('/second-factor/delete', 'factorRemove'),
      ];
    const choices = [
      services.offers.totp && action('/totp', 'totpStart'),
      services.options.send && emailVerified && action('/sent-code', 'sentCodeStart'),
    ];
    return choices.some(Boolean) && [paragraph(say('factorOff')), choices];
  }
  return accountSection(services, {
    id: 'second-factor',
    position: 40,
    title: 'factorTitle',
    draw,
  });
}

const qrCode = ({ say }: View, { qrCode: image, secret }: TotpSetup): Content => [
  paragraph(say('totpScan')),
  markup`<img src="${image}" alt="${say('totpQr')}" width="200" height="200"><code dir="ltr">${secret}</code>`,
];

const confirmation = (view: View, action: string, label: TextName): Content =>
  form(view, { action }, (field) => [
    field({ name: 'code', label, autocomplete: 'one-time-code', hasFocus: true }),
    button(view.say('confirm')),
  ]);
