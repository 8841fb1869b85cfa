import { accountOf, type AccountRecord } from '../../../../lib/accounts/record';
import { SecondFactor, type TotpSetup } from '../../../../lib/accounts/second-factor';
import type { AccountServices } from '../../../../lib/accounts/services';
import { inSeconds } from '../../../../lib/clock';
import { askingButton, button, form, paragraph } from '../../../../lib/pages/forms';
import { markup, type Content } from '../../../../lib/pages/html';
import type { TextName } from '../../../../lib/pages/texts';
import type { View } from '../../../pages/view';
import { identityOf } from '../../../request/caller';
import { accountSection } from '../../account-route';
import type { AccountSection, OwnCaller } from '../../feature';
import { RECENT_SECONDS } from '../../own-caller';

const actions = (...all: Content[]): Content => markup`<div class="gatehouse-actions">${all}</div>`;

const linkButton = (url: string | undefined, text: string, more?: Content): Content =>
  url && markup`<a class="gatehouse-button gatehouse-quiet" href="${url}"${more}>${text}</a>`;

/** The copy and print buttons are hidden until the pages' script makes them work. */
const copyButton = ({ say }: View, text: string): Content =>
  markup`<button type="button" class="gatehouse-button gatehouse-quiet" aria-live="polite" data-copy="${text}" data-copied="${say('copied')}" hidden>${say('copy')}</button>`;
const printButton = ({ say }: View): Content =>
  markup`<button type="button" class="gatehouse-button gatehouse-quiet" data-print hidden>${say('print')}</button>`;

const action = (view: View, path: string, label: TextName): Content =>
  form(view, { action: path }, () => button(view.say(label), 'quiet'));

export function factorSection(services: AccountServices): AccountSection {
  const factor = new SecondFactor(services);

  async function draw(view: View, record: AccountRecord, { login }: OwnCaller): Promise<Content> {
    const { say, state, req } = view;
    const { recoveryCodes } = (state.result ?? {}) as { recoveryCodes?: string[] };
    if (recoveryCodes) return drawRecoveryCodes(view, recoveryCodes);

    // A setup goes on after the login that has interrupted it. An older login must not see its secret.
    const isRecent =
      req.method === 'POST' ||
      inSeconds(services.clock()) - (identityOf(req)?.authTime ?? 0) <= RECENT_SECONDS;
    const step =
      isRecent && (req.method === 'POST' || state.action?.endsWith('/confirm'))
        ? state.action
        : undefined;
    const setup = step
      ? step.startsWith('/totp') && factor.pendingTotp(record)
      : isRecent && (await factor.totpBegunBy(record, login));
    if (setup) return drawSetup(view, setup);
    if (step === '/sent-code/confirm' || (step === '/sent-code' && state.result))
      return [
        paragraph(record.email ? say('codeSentTo', { to: record.email }) : say('codeSent')),
        confirmation(view, '/sent-code/confirm', 'sentCode'),
        actions(linkButton(view.urlOf('account'), say('cancel'))),
      ];

    const { secondFactor, emailVerified } = accountOf(record);
    if (secondFactor) return drawFactor(view, record);
    const choices = [
      services.offers.totp && action(view, '/totp', 'totpStart'),
      services.options.send && emailVerified && action(view, '/sent-code', 'sentCodeStart'),
    ];
    return choices.some(Boolean) && [paragraph(say('factorOff')), actions(choices)];
  }
  return accountSection(services, {
    id: 'second-factor',
    position: 40,
    title: 'factorTitle',
    draw,
  });
}

function drawFactor(view: View, { secondFactor, recoveryHashes }: AccountRecord): Content {
  const { say, own } = view;
  const kind = secondFactor === 'totp' ? 'factorIsApp' : 'factorIsMessage';
  const asking = (
    path: string,
    ...[label, question, yes]: [TextName, TextName, TextName]
  ): Content =>
    form(view, { action: path }, () =>
      askingButton(view, say(label), { question: say(question), yes: say(yes) }),
    );
  return [
    // An app may have translated only the text that names no kind.
    paragraph(say(own.factorOn && !own[kind] ? 'factorOn' : kind)),
    paragraph(say('recoveryLeft', { count: String(recoveryHashes.length) })),
    actions(
      asking('/recovery-codes', 'recoveryRenew', 'recoveryQuestion', 'recoveryYes'),
      asking('/second-factor/delete', 'factorRemove', 'factorRemoveQuestion', 'factorRemoveYes'),
    ),
  ];
}

function drawRecoveryCodes(view: View, codes: readonly string[]): Content {
  const { say, state } = view;
  const text = codes.join('\n');
  const file = `data:text/plain;charset=utf-8,${encodeURIComponent(`${text}\n`)}`;
  return [
    paragraph(say('recoveryIntro')),
    markup`<pre id="recovery-codes" dir="ltr" tabindex="0" ${!state.notice && 'autofocus'}>${text}</pre>`,
    actions(
      copyButton(view, text),
      linkButton(file, say('download'), markup` download="recovery-codes.txt"`),
      printButton(view),
      linkButton(view.urlOf('account'), say('recoverySaved')),
    ),
  ];
}

const drawSetup = (view: View, { qrCode, secret, uri }: TotpSetup): Content => [
  paragraph(view.say('totpScan')),
  markup`<img src="${qrCode}" alt="${view.say('totpQr')}" width="200" height="200"><code dir="ltr">${secret.replace(/.{4}(?=.)/g, '$& ')}</code>`,
  actions(copyButton(view, secret), linkButton(uri, view.say('totpOpen'))),
  confirmation(view, '/totp/confirm', 'totpCode'),
  action(view, '/totp/delete', 'cancel'),
];

const confirmation = (view: View, path: string, label: TextName): Content =>
  form(view, { action: path }, (field) => [
    field({ name: 'code', label, type: 'digits', autocomplete: 'one-time-code', hasFocus: true }),
    button(view.say('confirm')),
  ]);
