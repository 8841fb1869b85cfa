import { element } from '../element';
import type { WebServiceException } from '../exception';
import { scriptOf, type BundledScripts, type FeatureButton, type StepField } from './buttons';
import type { Wording } from './wording';

export interface LoginMethods {
  readonly password: boolean;
  readonly providers: readonly { readonly label: string; readonly url: string }[];
  readonly buttons?: readonly FeatureButton[];
}

export interface OverlayOptions {
  readonly forgotUrl: string | undefined;
  readonly registerUrl: string | undefined;
  readonly userName: string | null | undefined;
  /** Someone is signed in, and must prove it again. */
  readonly isAgain?: boolean;
  readonly methods: Promise<LoginMethods | undefined>;
  /** Of the server. A tab from before features lacks it, and ignores `path` and `body` below. */
  readonly origin?: string;
  readonly login: (fields: never, path?: string) => Promise<unknown>;
  /** To one of the auth routes. */
  readonly post: (path: string, body?: object) => Promise<unknown>;
  readonly useProvider: (url: string) => void;
  /** Asks the server whether a login has happened meanwhile. */
  readonly lookAgain?: () => void;
  /** A client that lives on tokens is waiting. */
  readonly wantsTokens?: () => boolean;
  readonly onCancel: () => void;
}

export interface Overlay {
  readonly remove: () => void;
  /** Takes back the promise to carry on. */
  readonly sayRepeat: () => void;
}

type Part = Node | string;

const POPUP_LIFETIME = 10 * 60_000;
const LOOK_EVERY = 1_500;

/** One form of the dialog. */
interface Step {
  /** Without one, it is the first, and the other ways to log in stand below it. */
  readonly intro?: Part;
  readonly parts: readonly Part[];
  readonly send?: () => Promise<unknown>;
  readonly feature?: FeatureButton;
}

/** By name, since the class belongs to the other part of the script. */
const isRefusal = (error: unknown): error is WebServiceException =>
  error instanceof Error && error.name === 'WebServiceException';

const input = ({ name, autocomplete, type }: Omit<StepField, 'label'>): HTMLInputElement =>
  element('input', {
    name,
    type: type === 'password' ? type : 'text',
    inputMode: type === 'email' || type === 'tel' ? type : type === 'digits' ? 'numeric' : '',
    autocomplete: autocomplete as AutoFill,
    required: true,
    autocapitalize: 'none',
    spellcheck: false,
  });
const label = (...children: Part[]): Node => element('label', {}, ...children);
const submit = (text: Part): Node => element('button', { type: 'submit' }, text);
const button = (onclick: () => void, ...text: Part[]): HTMLButtonElement =>
  element('button', { type: 'button', onclick }, ...text);

export function showOverlay(
  wording: Wording,
  bundled: BundledScripts,
  options: OverlayOptions,
): Overlay {
  const { registerUrl, forgotUrl, userName } = options;
  const { say, sayFor, closeButton, dress } = wording;
  let mustRepeat = false;

  const username = input({ name: 'username', autocomplete: 'username' });
  username.value = userName ?? '';
  const password = input({ name: 'password', autocomplete: 'current-password', type: 'password' });
  const code = input({ name: 'code', autocomplete: 'one-time-code', type: 'digits' });
  const sentTo = new Text();
  const core = { texts: {} };
  const remember = element('input', { name: 'rememberMe', type: 'checkbox' });
  const intro = element('p', { id: 'gatehouse-intro', ariaLive: 'polite' });
  const alert = element('p', { role: 'alert' });
  const [fields, others, links] = [element('div'), element('div'), element('div')];
  const buttons: Node[] = [];
  const hint = [element('p', {}, say('loginHint'))].filter(({ textContent }) => textContent);
  const title = element('h2', { id: 'gatehouse-title' }, say('title'));
  const form = element('form', { method: 'post' }, title, intro, alert, fields, others, links);
  const dialog = element(
    'dialog',
    { id: 'gatehouse' },
    form,
    closeButton(() => dialog.close()),
  );
  dialog.setAttribute('aria-labelledby', title.id);
  dialog.setAttribute('aria-describedby', intro.id);

  let watching: ReturnType<typeof setInterval> | undefined;

  function logIn(path: string, values: object): Promise<unknown> {
    const mode = options.wantsTokens?.() === false ? 'session' : undefined;
    return options.login({ ...values, rememberMe: remember.checked, mode } as never, path);
  }

  /** A popup on another origin shares no channel with this page, and may be cut off from its opener. */
  function useProvider(url: string): void {
    options.useProvider(url);
    if (options.origin === location.origin) return;
    const giveUpAt = Date.now() + POPUP_LIFETIME;
    clearInterval(watching);
    watching = setInterval(() => {
      if (dialog.open && Date.now() < giveUpAt) options.lookAgain?.();
      else clearInterval(watching);
    }, LOOK_EVERY);
  }

  const codeStep: Step = {
    intro: element('span', {}, sentTo, say('codeIntro')),
    parts: [
      label(say('code'), code),
      submit(say('submit')),
      button(allowLetters, say('useRecoveryCode')),
    ],
    send: () => options.login({ code: code.value } as never),
  };
  let first: Step = {
    parts: [
      ...(options.isAgain && userName
        ? [element('p', {}, sayFor(core, 'signedInAs', { name: userName }))]
        : []),
      label(say('username'), username),
      label(say('password'), password),
      label(remember, say('rememberMe')),
      submit(say('submit')),
      // In a new tab, so that the page and its waiting calls are still there afterwards.
      ...(forgotUrl ? [element('a', { href: forgotUrl, target: '_blank' }, say('forgot'))] : []),
    ],
    send: () => logIn('/credentials', { username: username.value, password: password.value }),
  };
  let step = first;

  /** A phone's numeric keyboard has none. */
  function allowLetters(): void {
    code.inputMode = 'text';
    code.focus();
  }

  function featureStep(feature: FeatureButton, position = 0, typed = {}): Step {
    const { steps = [] } = feature;
    const { path, fields: asked, ...texts } = steps[position] as (typeof steps)[number];
    const inputs = asked.map(input);
    return {
      feature,
      intro: sayFor(feature, texts.intro, typed),
      parts: [
        ...asked.map((field, at) => label(sayFor(feature, field.label), inputs[at] as Node)),
        submit(sayFor(feature, texts.submit)),
      ],
      async send() {
        const values = Object.fromEntries(inputs.map(({ name, value }) => [name, value]));
        if (position === steps.length - 1) return logIn(path, values);
        // For a link in a mail, which should end on this page too.
        const returnUrl =
          options.origin === location.origin ? location.pathname + location.search : undefined;
        await options.post(path, { returnUrl, ...values });
        show(featureStep(feature, position + 1, { ...typed, ...values }));
        return undefined;
      },
    };
  }

  function goTo(next: Step): void {
    if (form.ariaBusy) return;
    alert.textContent = '';
    show(next);
  }

  function show(next: Step): void {
    step = next;
    const isFirst = step === first;
    fields.replaceChildren(...step.parts);
    others.replaceChildren(...(isFirst ? buttons : []));
    links.replaceChildren(...(isFirst ? hint : [button(() => goTo(first), say('otherWay'))]));
    if (isFirst && registerUrl) links.append(element('a', { href: registerUrl }, say('register')));
    showIntro();
    focus();
  }
  function showIntro(): void {
    intro.replaceChildren(
      (step === first && mustRepeat ? undefined : step.intro) ??
        say(mustRepeat ? 'repeat' : 'intro'),
    );
  }
  function focus(): void {
    const inputs = [...fields.querySelectorAll<HTMLInputElement>('input[required]')];
    (inputs.find(({ value }) => !value) ?? inputs[0] ?? others.querySelector('button'))?.focus();
  }

  function forgetSecrets(): void {
    for (const field of fields.querySelectorAll('input'))
      if (field.type === 'password' || field.name === 'code') field.value = '';
    focus();
  }

  function explain(error: unknown, feature: FeatureButton | undefined): Part {
    const { textName } = Object(error) as { textName?: string };
    if (feature && textName) return sayFor(feature, textName);
    if (!isRefusal(error)) return say('offline');
    const { status, errorCode, fieldErrors, headers, message } = error;
    if (status === 401 && feature?.steps) forgetSecrets();
    const own = feature?.errorTexts[fieldErrors[0]?.errorCode ?? errorCode];
    if (feature && own) return sayFor(feature, own);
    if (status === 429) return say('throttled');
    if (status !== 401) return status < 500 ? message : say('failed');
    const askedForCode = step === codeStep;
    const asksForCode = headers.has('x-login-challenge');
    password.value = code.value = '';
    if (!askedForCode) {
      const to = decodeURIComponent(headers.get('x-login-code-sent') ?? '');
      sentTo.data = to && `${sayFor(core, 'codeSentTo', { to })} `;
    }
    show(asksForCode ? codeStep : askedForCode ? first : step);
    if (errorCode === 'EmailNotVerified') return say('emailNotVerified');
    if (errorCode === 'EmailMissing') return say('emailMissing');
    if (headers.has('x-login-reason')) return message;
    if (errorCode === 'CodeNotSent') return say('codeNotSent');
    if (asksForCode) return askedForCode ? say('wrongCode') : '';
    return askedForCode ? say('expired') : feature ? message : say('wrongPassword');
  }

  function attempt({ send, feature }: Omit<Step, 'parts'>): void {
    if (form.ariaBusy || !send) return;
    form.ariaBusy = 'true';
    alert.textContent = '';
    void new Promise((resolve) => resolve(send()))
      .catch((error: unknown) => {
        alert.append(explain(error, feature));
        // The message has pushed the fields down, perhaps out of a small frame.
        document.activeElement?.scrollIntoView({ block: 'nearest' });
      })
      .then(() => (form.ariaBusy = null));
  }

  async function buttonFor(feature: FeatureButton): Promise<Node[]> {
    const text = sayFor(feature, feature.label);
    if (feature.steps)
      return options.origin ? [button(() => goTo(featureStep(feature)), text)] : [];
    const run = (await scriptOf(feature, bundled, options.origin))?.logIn;
    const send = run && (() => run({ post: options.post, logIn }));
    return send ? [button(() => attempt({ send, feature }), text)] : [];
  }

  async function offer({
    password: hasPassword,
    providers,
    buttons: all = [],
  }: LoginMethods): Promise<void> {
    const inPlace = hasPassword || !options.origin ? undefined : all.find(({ steps }) => steps);
    for (const { label: name, url } of providers)
      buttons.push(button(() => useProvider(url), say('provider'), ` ${name}`));
    if (hasPassword) others.append(...(step === first ? buttons : []));
    else show((first = inPlace ? featureStep(inPlace) : { parts: [] }));

    const added = await Promise.all(all.filter((each) => each !== inPlace).map(buttonFor));
    buttons.unshift(...added.flat());
    if (step === first) others.prepend(...added.flat());
    if (first.parts.length === 0) focus();
  }

  form.onsubmit = (event) => {
    event.preventDefault();
    attempt(step);
  };
  // The page's own form handlers have no business with a password.
  for (const type of ['submit', 'input', 'change']) {
    dialog.addEventListener(type, (event) => event.stopPropagation());
  }
  dialog.onclose = options.onCancel;
  void options.methods.then((methods) => methods && offer(methods));

  dress(dialog);
  show(first);
  // Beside the body, which Turbo and htmx may replace meanwhile.
  document.documentElement.append(dialog);
  dialog.showModal();
  focus();

  return {
    remove() {
      dialog.onclose = null;
      // Closing, unlike removing, gives the focus back.
      dialog.close();
      dialog.remove();
    },
    sayRepeat() {
      mustRepeat = true;
      intro.className = 'warning';
      showIntro();
    },
  };
}
