// Guesses what made the page send a call. A wrong guess costs a click on the notice, never a call.

/** The user's click or key; the page by itself; or a preload for the element under the pointer. */
export type Cause = 'user' | 'page' | Element;

const FIELD =
  'textarea,select,iframe,input:not([type=button],[type=submit],[type=reset],[type=image],[type=checkbox],[type=radio],[type=file])';
const CONTROL = 'a[href],button,summary,input,[role=button],[role=link],[role=menuitem],[role=tab]';
/** Long enough for a page that checks a form, or waits for a frame, before it sends. */
const AFTER_ACT = 1_000;
const AFTER_HOVER = 600;

interface Moment {
  readonly at: number;
  readonly control: Element | undefined;
}

let isActing = false;
let act: Moment | undefined;
let hover: Moment | undefined;
let keystrokes = 0;

const isField = (node: Element): boolean =>
  node.matches(FIELD) || (node as HTMLElement).isContentEditable;
const isWithin = (moment: Moment | undefined, span: number): Element | undefined =>
  moment && performance.now() - moment.at < span ? moment.control : undefined;

/** Looks through frames and shadow roots. One that cannot be looked into may hold a field. */
export function isTyping(): boolean {
  let focused: Element | null | undefined;
  try {
    focused = top?.document.activeElement;
  } catch {
    if (!document.hasFocus()) return true;
    focused = document.activeElement;
  }
  while (focused) {
    const inner = focused.shadowRoot ?? (focused as HTMLIFrameElement).contentDocument;
    if (!inner?.activeElement) return isField(focused);
    focused = inner.activeElement;
  }
  return false;
}

export function watchUser(): void {
  const on = (
    types: string,
    listener: (event: Event, target: Element, now: Moment) => void,
  ): void => {
    for (const type of types.split(' '))
      addEventListener(
        type,
        (event) => {
          const [target] = event.composedPath();
          if (!event.isTrusted || !(target instanceof Element)) return;
          const control = target.closest(CONTROL);
          const isControl = control && !isField(control);
          listener(event, target, {
            at: performance.now(),
            control: isControl ? control : undefined,
          });
        },
        true,
      );
  };

  on('click change drop keydown keypress', (event, target, now) => {
    const { type, key, ctrlKey, metaKey } = event as KeyboardEvent;
    const isCommand = type.startsWith('key')
      ? key === 'Enter' || ctrlKey || metaKey
      : !isField(target) || target.matches('select');
    if (!isCommand) return;
    act = now;
    isActing = true;
    setTimeout(() => (isActing = false));
  });
  on('input', (_event, target) => {
    if (!isField(target)) return;
    keystrokes++;
    act = undefined;
    isActing = false;
  });
  on('pointerover pointerdown focusin', (_event, _target, now) => {
    if (now.control) hover = now;
  });
}

/** Its result says whether the user has typed in a field since this call. */
export function typingFromNow(): () => boolean {
  const before = keystrokes;
  return () => keystrokes > before;
}

/** Call it as a request leaves, and its result when the refusal is back. */
export function causeOf(isWrite: boolean, url: string): () => Cause {
  // A poll's timer can fire right behind a click, but never inside its listener.
  // eslint-disable-next-line @typescript-eslint/no-deprecated -- nothing else tells
  const isInAct = isActing && (isWrite || window.event?.target instanceof Node);
  const isCaused = isInAct || (isWithin(act, AFTER_ACT) && (isWrite || !isTyping()));
  const [hasTyped, hovered] = [typingFromNow(), isWithin(hover, AFTER_HOVER)];
  return () => {
    // Whoever has typed on would type into the password field.
    if (isCaused) return hasTyped() ? 'page' : 'user';
    const preloadedFor = isWrite ? undefined : (hovered ?? linkTo(url));
    if (!preloadedFor) return 'page';
    return isWithin(act, AFTER_ACT) === preloadedFor ? 'user' : preloadedFor;
  };
}

const linkTo = (url: string): Element | undefined =>
  [...document.links].find((link) => link.href === url || link.matches(':hover'));
