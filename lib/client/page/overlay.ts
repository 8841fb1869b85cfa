import type { LoginFields } from '../client';
import { element } from '../element';
import { WebServiceException } from '../exception';
import { installStyle } from './style';
import type { Texts } from './texts';

export interface LoginMethods {
  readonly password: boolean;
  readonly providers: readonly { readonly label: string; readonly url: string }[];
}

export interface OverlayOptions {
  readonly texts: Texts;
  readonly registerUrl: string | undefined;
  readonly userName: string | null | undefined;
  readonly methods: Promise<LoginMethods | undefined>;
  readonly login: (fields: LoginFields) => Promise<unknown>;
  readonly useProvider: (url: string) => void;
  readonly onCancel: () => void;
}

/** Opens the dialog, and returns the function that takes it away. */
export function showOverlay(options: OverlayOptions): () => void {
  const { texts, registerUrl, userName } = options;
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
  const submit = element('button', { type: 'submit' }, texts.submit);
  const intro = element('p', { id: 'gatehouse-intro' });
  const alert = element('p', { role: 'alert' });
  const fields = element('div');
  const providers = element('div');
  const form = element(
    'form',
    { method: 'post' },
    element('h2', { id: 'gatehouse-title' }, texts.title),
    intro,
    alert,
    fields,
    providers,
  );
  if (registerUrl) form.append(element('a', { href: registerUrl }, texts.register));
  const dialog = element(
    'dialog',
    { id: 'gatehouse' },
    form,
    element(
      'button',
      { type: 'button', ariaLabel: texts.close, onclick: () => dialog.close() },
      '×',
    ),
  );
  dialog.setAttribute('aria-labelledby', 'gatehouse-title');
  dialog.setAttribute('aria-describedby', intro.id);

  function showStep(asksForCode: boolean): void {
    intro.textContent = asksForCode ? texts.codeIntro : texts.intro;
    const labels = asksForCode
      ? [label(texts.code, code)]
      : [
          label(texts.username, username),
          label(texts.password, password),
          label(remember, texts.rememberMe),
        ];
    fields.replaceChildren(...labels, submit);
  }
  const focusSecret = (): void =>
    (code.isConnected ? code : username.value ? password : username).focus();

  function explain(error: unknown): string {
    if (!(error instanceof WebServiceException)) return texts.offline;
    if (error.status === 429) return texts.throttled;
    if (error.status !== 401) return error.status < 500 ? error.message : texts.failed;
    const askedForCode = code.isConnected;
    const asksForCode = error.headers.has('x-login-challenge');
    password.value = code.value = '';
    showStep(asksForCode);
    focusSecret();
    if (error.headers.has('x-login-reason')) return error.message;
    if (error.errorCode === 'CodeNotSent') return texts.codeNotSent;
    if (asksForCode) return askedForCode ? texts.wrongCode : '';
    return askedForCode ? texts.expired : texts.wrongPassword;
  }

  form.onsubmit = (event) => {
    event.preventDefault();
    if (form.ariaBusy) return;
    form.ariaBusy = 'true';
    alert.textContent = '';
    options
      .login(
        code.isConnected
          ? { code: code.value }
          : { username: username.value, password: password.value, rememberMe: remember.checked },
      )
      .catch((error: unknown) => {
        form.ariaBusy = null;
        alert.textContent = explain(error);
      });
  };
  // The page's own shortcuts and form handlers have no business with a password.
  for (const type of ['submit', 'keydown', 'keyup', 'input', 'change', 'click']) {
    dialog.addEventListener(type, (event) => event.stopPropagation());
  }
  dialog.onclose = options.onCancel;

  void options.methods.then((methods) => {
    for (const { label: name, url } of methods?.providers ?? []) {
      providers.append(
        element(
          'button',
          { type: 'button', onclick: () => options.useProvider(url) },
          `${texts.provider} ${name}`,
        ),
      );
    }
    if (methods?.password !== false) return;
    fields.remove();
    providers.querySelector('button')?.focus();
  });

  installStyle();
  showStep(false);
  // Beside the body, which Turbo and htmx may replace meanwhile.
  document.documentElement.append(dialog);
  dialog.showModal();
  focusSecret();

  return () => {
    dialog.onclose = null;
    // Closing, unlike removing, gives the focus back.
    dialog.close();
    dialog.remove();
  };
}
