const OURS = '#gatehouse,#gatehouse-notice';
const EVENTS =
  'keydown keyup keypress pointerdown pointerup mousedown mouseup touchstart touchmove touchend wheel click focusin focusout';

const partOf = (target: unknown): Element | null =>
  target instanceof Element ? target.closest(OURS) : null;

/**
 * A page's focus trap cancels the keys and clicks outside its own dialog, or takes them as a cue to
 * close it. It listens on the document, so events in our parts are stopped before that, at the window.
 */
export function shieldOurParts(): void {
  for (const type of EVENTS.split(' ')) addEventListener(type, shield, true);
}

function shield(event: Event): void {
  const { type, target, relatedTarget, key } = event as FocusEvent & KeyboardEvent;
  const part = partOf(target);
  if (!part && !(type.startsWith('focus') && partOf(relatedTarget))) return;
  event.stopImmediatePropagation();
  if (type === 'click') (target as Element).closest('button')?.onclick?.(event as PointerEvent);
  if (!(part instanceof HTMLDialogElement)) {
    // The caret stays in the user's field.
    if (type === 'mousedown') event.preventDefault();
  } else if (type === 'keydown' && key === 'Escape') {
    // Left to itself, Chromium may close the page's own dialog along with ours.
    event.preventDefault();
    part.close();
  }
}
