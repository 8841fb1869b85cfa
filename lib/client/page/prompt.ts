import type { Me } from '../client';
import type { Views } from '../dialog';
import type { Overlay } from '../dialog/overlay';
import { isTyping, typingFromNow, type Cause } from './cause';

export interface Asking {
  readonly loginUrl: string;
  readonly returnUrl?: string | undefined;
  /** Someone is signed in, but must prove it again. */
  readonly isAgain: boolean;
}

interface Surfaces {
  /** Tells the page. False if the page will ask by itself. */
  readonly announce: (loginUrl: string, isQuiet: boolean) => boolean;
  /** True if the whole page goes to the login URL instead. */
  readonly leave: (loginUrl: string) => boolean;
  /** Gives nothing if they cannot be loaded. */
  readonly views: () => Promise<Views | undefined>;
  readonly notice: (views: Views, asking: Asking, open: () => void) => () => void;
  readonly dialog: (views: Views, asking: Asking) => Overlay;
  readonly cancel: () => void;
}

interface Pending {
  asking: Asking;
  readonly answer: Promise<Me | undefined>;
  readonly resolve: (me?: Me) => void;
  stage?: 'quiet' | 'open';
  remove?: (() => void) | undefined;
  overlay?: Overlay | undefined;
  mustRepeat?: boolean;
}

/** The one request for a login that a page can have: first perhaps a quiet notice, then the dialog. */
export class Prompt {
  #pending: Pending | undefined;
  #wasClosed = false;
  readonly #surfaces: Surfaces;

  constructor(surfaces: Surfaces) {
    this.#surfaces = surfaces;
  }

  get asking(): Asking | undefined {
    return this.#pending?.asking;
  }

  /** Only the user's own call may take the focus from a field, or undo their closing of the dialog. */
  onRefusal(loginUrl: string, cause: Cause): void {
    const mayInterrupt = cause === 'page' && !this.#pending && this.#mayInterrupt;
    void this.ask(loginUrl, cause !== 'user' && !mayInterrupt);
    // The click will wait for the preload, and send nothing of its own.
    if (cause instanceof Element) cause.addEventListener('click', this.#open, { once: true });
  }

  /** The user has come back to the page. */
  onReturn(): void {
    if (this.#mayInterrupt) this.#open();
  }

  ask(loginUrl = '', isQuiet = false, returnUrl?: string): Promise<Me | undefined> {
    const asking = { loginUrl, returnUrl, isAgain: /[?&]prompt=login/.test(loginUrl) };
    const pending = (this.#pending ??= pendingFor(asking));
    if (pending.stage === 'open' || (pending.stage && isQuiet)) return pending.answer;
    if (loginUrl) pending.asking = asking;
    pending.stage = isQuiet ? 'quiet' : 'open';
    pending.remove?.();
    const { announce, leave } = this.#surfaces;
    const url = pending.asking.loginUrl;
    if (announce(url, isQuiet) && (isQuiet || !leave(url))) void this.#show(pending);
    return pending.answer;
  }

  sayRepeat(): void {
    if (!this.#pending) return;
    this.#pending.mustRepeat = true;
    this.#pending.overlay?.sayRepeat();
  }

  /** With the user who signed in, or with nobody if the dialog was closed. */
  settle(me?: Me): void {
    const pending = this.#pending;
    this.#pending = undefined;
    this.#wasClosed = !me;
    pending?.remove?.();
    pending?.resolve(me);
  }

  async #show(pending: Pending): Promise<void> {
    const { views: load, notice, dialog, cancel } = this.#surfaces;
    const { stage } = pending;
    const hasTyped = typingFromNow();
    const views = await load();
    if (pending !== this.#pending || stage !== pending.stage) return;
    if (!views) {
      pending.stage = undefined;
      if (stage === 'open') cancel();
    } else if (stage === 'quiet' || hasTyped()) {
      pending.stage = 'quiet';
      pending.remove = notice(views, pending.asking, this.#open);
    } else {
      pending.overlay = dialog(views, pending.asking);
      pending.remove = pending.overlay.remove;
      if (pending.mustRepeat) this.sayRepeat();
    }
  }

  get #mayInterrupt(): boolean {
    return !this.#wasClosed && !isTyping();
  }

  readonly #open = (): void => {
    if (this.#pending) void this.ask();
  };
}

function pendingFor(asking: Asking): Pending {
  let resolve!: Pending['resolve'];
  const answer = new Promise<Me | undefined>((settle) => (resolve = settle));
  return { asking, answer, resolve };
}
