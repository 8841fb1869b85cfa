// The entry point of /auth/pages.js. The pages work without it, except for passkeys.
import { askForPasskey, hasPasskeys } from '../dialog/passkey';
import { resultOf, WebServiceException } from '../exception';
import { keepDraft, restoreDraft } from './draft';

/** Before the server forgets the challenge. */
const AUTOFILL_FOR = 8 * 60_000;

const page = document.querySelector<HTMLElement>('.gatehouse-page');
const ownUrl = page?.dataset.ownUrl;
// This page has answered a form, which a reload would send again.
if (ownUrl) history.replaceState(null, '', ownUrl);

const part = page?.querySelector<HTMLElement>('[data-passkey]');
const form = part?.querySelector('form');
if (part && form && hasPasskeys()) {
  part.hidden = false;
  page?.querySelector('[data-without-passkeys]')?.remove();
  offer(part, form);
}

function offer(part: HTMLElement, form: HTMLFormElement): void {
  const alert = part.querySelector('[role=alert]') as HTMLElement;
  const isLogin = part.dataset.passkey === 'login';
  const fields = (): Record<string, string> =>
    Object.fromEntries(new FormData(form)) as Record<string, string>;
  const { forUser = '' } = fields();
  const nameField = form.querySelector<HTMLInputElement>('[name=name]');
  if (nameField) restoreDraft(forUser, nameField);
  let autofill: AbortController | undefined;

  async function post(ending: string, more?: object, signal?: AbortSignal): Promise<unknown> {
    const headers = { 'content-type': 'application/json', accept: 'application/json' };
    const body = JSON.stringify({ ...fields(), ...more });
    return resultOf(await fetch(form.action + ending, { method: 'POST', headers, body, signal }));
  }

  async function finish(credential: object): Promise<void> {
    const rememberMe = page?.querySelector<HTMLInputElement>('[name=rememberMe]')?.checked;
    await post('', { credential, rememberMe });
    location.assign(fields().returnUrl ?? '/');
  }

  function explain(error: unknown): void {
    const refusal = error instanceof WebServiceException ? error : undefined;
    const loginUrl = refusal?.headers.get('x-login-url');
    const { failed = '', throttled = '' } = alert.dataset;
    if (loginUrl && nameField) keepDraft(forUser, nameField);
    if (loginUrl) location.assign(loginUrl);
    else if (refusal?.headers.has('x-login-reason')) alert.textContent = refusal.message;
    else alert.textContent = refusal?.status === 429 ? throttled : failed;
  }

  async function create(): Promise<object> {
    const options = (await post('/options')) as PublicKeyCredentialCreationOptionsJSON;
    const publicKey = PublicKeyCredential.parseCreationOptionsFromJSON(options);
    return ((await navigator.credentials.create({ publicKey })) as PublicKeyCredential).toJSON();
  }

  async function offerInAutofill(): Promise<void> {
    const { signal } = (autofill = new AbortController());
    if (!(await PublicKeyCredential.isConditionalMediationAvailable())) return;
    const timer = setTimeout(() => {
      autofill?.abort();
      startAutofill();
    }, AUTOFILL_FOR);
    try {
      const credential = await askForPasskey(await post('/options', {}, signal), {
        mediation: 'conditional',
        signal,
      });
      await finish(credential).catch(explain);
    } finally {
      clearTimeout(timer);
    }
  }
  // The user has asked for nothing yet, so its failure is not shown.
  const startAutofill = (): void => void offerInAutofill().catch(() => undefined);

  form.onsubmit = (event) => {
    event.preventDefault();
    if (form.ariaBusy) return;
    form.ariaBusy = 'true';
    alert.textContent = '';
    // A browser runs one request at a time.
    autofill?.abort();
    (isLogin ? post('/options').then(askForPasskey) : create())
      .then(finish)
      .catch((error: unknown) => {
        form.ariaBusy = null;
        explain(error);
        if (isLogin) startAutofill();
      });
  };
  // Another way to log in was chosen. A late answer would set the challenge's cookie again.
  page?.addEventListener('submit', () => autofill?.abort());
  if (isLogin) startAutofill();
}
