// The feature's script. The build bundles it with @simplewebauthn/browser.
import {
  browserSupportsWebAuthn,
  browserSupportsWebAuthnAutofill,
  sendSignal,
  startAuthentication,
  startRegistration,
  WebAuthnAbortService,
  type PublicKeyCredentialCreationOptionsJSON,
  type PublicKeyCredentialRequestOptionsJSON,
} from '@simplewebauthn/browser';
import type { OverlayCalls, Post } from '../../../feature';
import { keep, take } from './tab-notes';
import { callFailure, deviceFailure, isRefusal, type Failure } from './failures';

/** Before the server forgets the challenge. */
const AUTOFILL_FOR = 8 * 60_000;
const LOOK_EVERY = 5_000;
const [FIRST_PAUSE, LONGEST_PAUSE] = [500, 60_000];

class DeviceError extends Error {
  constructor(readonly textName: Failure) {
    super(textName);
  }
}

const onDevice = <Answer>(asking: Promise<Answer>, isAdding = false): Promise<Answer> =>
  asking.catch((error: unknown) => {
    throw new DeviceError(deviceFailure(error, isAdding));
  });

/** Most browsers cannot do it yet, and nothing depends on it. */
const signal = (what: Parameters<typeof sendSignal>[0]): Promise<unknown> =>
  sendSignal(what).catch(() => undefined);

async function answer(
  options: unknown,
  send: (credential: object) => Promise<unknown>,
  useBrowserAutofill = false,
): Promise<void> {
  const optionsJSON = options as PublicKeyCredentialRequestOptionsJSON;
  const credential = await onDevice(startAuthentication({ optionsJSON, useBrowserAutofill }));
  await send(credential).catch((error: unknown) => {
    const { rpId: rpID = '' } = optionsJSON;
    if (callFailure(error) === 'passkeyGone')
      void signal({ signalName: 'unknownCredential', rpID, credentialID: credential.id });
    throw error;
  });
}

export const isAvailable = browserSupportsWebAuthn;

export async function logIn(overlay: OverlayCalls): Promise<void> {
  const send = (credential: object): Promise<unknown> =>
    overlay.logIn('/passkey-login', { credential });
  await answer(await overlay.post('/passkey-login/options'), send).catch((error: unknown) => {
    const textName = isRefusal(error) && error.status === 401 ? callFailure(error) : undefined;
    throw textName ? new DeviceError(textName) : error;
  });
}

export function onPage(page: HTMLElement, post: Post): void {
  const part = page.querySelector<HTMLElement>('[data-passkey]');
  const form = part?.querySelector('form');
  const alert = part?.querySelector<HTMLElement>('[role=alert]');
  if (!part || !form || !alert || !isAvailable()) return;
  part.hidden = false;
  page.querySelector('[data-without-passkeys]')?.remove();

  const isLogin = part.dataset.passkey === 'login';
  const fields = (): Record<string, string> =>
    Object.fromEntries(new FormData(form)) as Record<string, string>;
  const { forUser = '' } = fields();
  const nameField = form.querySelector<HTMLInputElement>('[name=name]');
  const ask = (abort?: AbortSignal): Promise<unknown> =>
    post(`${form.action}/options`, fields(), abort);

  const finish = async (credential: object): Promise<void> => {
    const rememberMe = page.querySelector<HTMLInputElement>('[name=rememberMe]')?.checked;
    await post(form.action, { ...fields(), credential, rememberMe, mode: 'session' });
    location.assign(fields().returnUrl ?? '/');
  };

  const explain = (error: unknown): void => {
    const loginUrl = isRefusal(error) && error.headers.get('x-login-url');
    if (loginUrl) {
      if (nameField) keep(`${forUser}.name`, nameField.value);
      location.assign(loginUrl);
      return;
    }
    const texts = JSON.parse(alert.dataset.texts ?? '') as Record<Failure, string>;
    const name = error instanceof DeviceError ? error.textName : callFailure(error);
    alert.textContent = name ? texts[name] : (error as Error).message;
  };

  async function add(): Promise<void> {
    const optionsJSON = (await ask()) as PublicKeyCredentialCreationOptionsJSON;
    await finish(await onDevice(startRegistration({ optionsJSON }), true));
  }

  const autofill = autofillOf(async (abort) => {
    const options = await ask(abort);
    abort.throwIfAborted();
    await answer(options, finish, true).catch((error: unknown) => {
      // Until the user has picked a passkey, they have asked for nothing.
      if (!(error instanceof DeviceError)) explain(error);
      throw error;
    });
  });

  form.onsubmit = (event) => {
    event.preventDefault();
    if (form.ariaBusy) return;
    form.ariaBusy = 'true';
    alert.textContent = '';
    (isLogin ? ask().then((options) => answer(options, finish)) : add()).catch((error: unknown) => {
      form.ariaBusy = null;
      explain(error);
      if (isLogin) autofill.start();
    });
  };

  if (nameField) nameField.value ||= take(`${forUser}.name`);
  if (isLogin) {
    // A browser runs one request at a time. And a late answer would set the challenge's cookie again.
    page.addEventListener('submit', autofill.stop, true);
    autofill.start();
  } else signalRemovals(page, JSON.parse(part.dataset.accepted ?? '') as Accepted);
}

interface Accepted {
  readonly rpID: string;
  readonly userID: string;
  readonly hasUniqueIds: boolean;
  readonly allAcceptedCredentialIDs: string[];
}

/** The device then drops the passkeys that have been removed. */
function signalRemovals(page: HTMLElement, { hasUniqueIds, ...accepted }: Accepted): void {
  if (hasUniqueIds) {
    void signal({ signalName: 'allAcceptedCredentials', ...accepted });
    return;
  }
  // That list would also drop the passkeys of another table's user with the same id.
  const note = `${accepted.userID}.removing`;
  const credentialID = take(note);
  if (credentialID && !accepted.allAcceptedCredentialIDs.includes(credentialID))
    void signal({ signalName: 'unknownCredential', rpID: accepted.rpID, credentialID });
  page.addEventListener('submit', ({ target }) => {
    const [, id] = /\/passkeys\/([\w-]+)\/delete$/.exec((target as HTMLFormElement).action) ?? [];
    if (id) keep(note, id);
  });
}

/** Keeps one offer open in the browser's autofill, and makes another after any failure. */
function autofillOf(
  offer: (abort: AbortSignal) => Promise<void>,
): Record<'start' | 'stop', () => void> {
  let open: AbortController | undefined;
  let pause = FIRST_PAUSE;

  function stop(): void {
    if (open) WebAuthnAbortService.cancelCeremony();
    open?.abort();
    open = undefined;
  }

  async function run(abort: AbortSignal): Promise<void> {
    if (!document.querySelector('[autocomplete$=webauthn]')) return;
    if (!(await browserSupportsWebAuthnAutofill())) return;
    // By the date, because timers sleep with the computer.
    const renewAt = Date.now() + AUTOFILL_FOR;
    const timer = setInterval(() => Date.now() > renewAt && !abort.aborted && start(), LOOK_EVERY);
    await offer(abort).finally(() => clearInterval(timer));
  }

  function start(): void {
    stop();
    const { signal: abort } = (open = new AbortController());
    run(abort).catch(() => {
      if (abort.aborted) return;
      setTimeout(() => abort.aborted || start(), pause);
      pause = Math.min(pause * 2, LONGEST_PAUSE);
    });
  }
  return { start, stop };
}
