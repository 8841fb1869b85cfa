import type { LoginFields } from '../client';
import { element } from '../element';
import type { WebServiceException } from '../exception';
import { askForPasskey, hasPasskeys } from './passkey';
import type { Wording } from './wording';

export interface LoginMethods {
  readonly password: boolean;
  readonly passkeys?: boolean;
  readonly providers: readonly { readonly label: string; readonly url: string }[];
}

export interface OverlayOptions {
  readonly forgotUrl: string | undefined;
  readonly registerUrl: string | undefined;
  readonly userName: string | null | undefined;
  readonly methods: Promise<LoginMethods | undefined>;
  readonly login: (fields: LoginFields) => Promise<unknown>;
  /** To one of the auth routes. */
  readonly post: (path: string) => Promise<unknown>;
  readonly useProvider: (url: string) => void;
  readonly onCancel: () => void;
}

export interface Overlay {
  readonly remove: () => void;
  /** Takes back the promise to carry on. */
  readonly sayRepeat: () => void;
}

/** By name, since the class belongs to the other part of the script. */
const isRefusal = (error: unknown): error is WebServiceException =>
  error instanceof Error && error.name === 'WebServiceException';

export function showOverlay(wording: Wording, options: OverlayOptions): Overlay {
  const { registerUrl, forgotUrl, userName } = options;
  const { say, closeButton, dress } = wording;
  let mustRepeat = false;
  const input = (name: string, autocomplete: AutoFill, type = 'text'): HTMLInputElement =>
    element('input', {
      name,
      type,
      autocomplete,
      required: true,
      autocapitalize: 'none',
      spellcheck: false,
    });
  const label = (...children: (Node | string)[]): Node => element('label', {}, ...children);

  const username = Object.assign(input('username', 'username'), { value: userName ?? '' });
  const password = input('password', 'current-password', 'password');
  const code = input('code', 'one-time-code');
  const remember = element('input', { name: 'rememberMe', type: 'checkbox' });
  const submit = element('button', { type: 'submit' }, say('submit'));
  const intro = element('p', { id: 'gatehouse-intro', ariaLive: 'polite' });
  const alert = element('p', { role: 'alert' });
  const fields = element('div');
  const providers = element('div');
  const links = element('div');
  const hint = [element('p', {}, say('loginHint'))].filter(({ textContent }) => textContent);
  const form = element(
    'form',
    { method: 'post' },
    element('h2', { id: 'gatehouse-title' }, say('title')),
    intro,
    alert,
    fields,
    providers,
    links,
  );
  const dialog = element(
    'dialog',
    { id: 'gatehouse' },
    form,
    closeButton(() => dialog.close()),
  );
  dialog.setAttribute('aria-labelledby', 'gatehouse-title');
  dialog.setAttribute('aria-describedby', intro.id);

  function showStep(asksForCode: boolean): void {
    const labels = asksForCode
      ? [label(say('code'), code)]
      : [
          label(say('username'), username),
          label(say('password'), password),
          label(remember, say('rememberMe')),
        ];
    fields.replaceChildren(...labels, submit);
    links.replaceChildren();
    showIntro();
    if (asksForCode) return;
    // In a new tab, so that the page and its waiting calls are still there afterwards.
    if (forgotUrl)
      fields.append(element('a', { href: forgotUrl, target: '_blank' }, say('forgot')));
    links.append(...hint);
    if (registerUrl) links.append(element('a', { href: registerUrl }, say('register')));
  }
  function showIntro(): void {
    intro.replaceChildren(
      say(fields.contains(code) ? 'codeIntro' : mustRepeat ? 'repeat' : 'intro'),
    );
  }
  const focusSecret = (): void =>
    (code.isConnected ? code : username.value ? password : username).focus();

  function explain(error: unknown): Node | string {
    if (error instanceof DOMException && error.name !== 'TimeoutError') return say('passkeyFailed');
    if (!isRefusal(error)) return say('offline');
    if (error.status === 429) return say('throttled');
    if (error.status !== 401) return error.status < 500 ? error.message : say('failed');
    const askedForCode = code.isConnected;
    const asksForCode = error.headers.has('x-login-challenge');
    password.value = code.value = '';
    showStep(asksForCode);
    focusSecret();
    if (error.errorCode === 'EmailNotVerified') return say('emailNotVerified');
    if (error.errorCode === 'EmailMissing') return say('emailMissing');
    if (error.errorCode === 'InvalidPasskey') return say('passkeyFailed');
    if (error.headers.has('x-login-reason')) return error.message;
    if (error.errorCode === 'CodeNotSent') return say('codeNotSent');
    if (asksForCode) return askedForCode ? say('wrongCode') : '';
    return askedForCode ? say('expired') : say('wrongPassword');
  }

  function logInWith(fields: () => LoginFields | Promise<LoginFields>): void {
    if (form.ariaBusy) return;
    form.ariaBusy = 'true';
    alert.textContent = '';
    Promise.resolve(fields())
      .then(options.login)
      .catch((error: unknown) => {
        form.ariaBusy = null;
        alert.append(explain(error));
        // The message has pushed the fields down, perhaps out of a small frame.
        document.activeElement?.scrollIntoView({ block: 'nearest' });
      });
  }
  const usePasskey = (): void =>
    logInWith(async () => ({
      credential: await askForPasskey(await options.post('/passkey-login/options')),
      rememberMe: remember.checked,
    }));

  form.onsubmit = (event) => {
    event.preventDefault();
    logInWith(() =>
      code.isConnected
        ? { code: code.value }
        : { username: username.value, password: password.value, rememberMe: remember.checked },
    );
  };
  // The page's own form handlers have no business with a password.
  for (const type of ['submit', 'input', 'change']) {
    dialog.addEventListener(type, (event) => event.stopPropagation());
  }
  dialog.onclose = options.onCancel;

  void options.methods.then((methods) => {
    if (methods?.passkeys && hasPasskeys())
      providers.append(element('button', { type: 'button', onclick: usePasskey }, say('passkey')));
    for (const { label: name, url } of methods?.providers ?? []) {
      providers.append(
        element(
          'button',
          { type: 'button', onclick: () => options.useProvider(url) },
          say('provider'),
          ` ${name}`,
        ),
      );
    }
    if (methods?.password !== false) return;
    fields.remove();
    providers.querySelector('button')?.focus();
  });

  dress(dialog);
  showStep(false);
  // Beside the body, which Turbo and htmx may replace meanwhile.
  document.documentElement.append(dialog);
  dialog.showModal();
  focusSecret();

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
