import { element } from '../element';
import type { Texts } from './texts';
import type { Wording } from './wording';

/** A screen reader announces only what changes in a live region that it already knows. */
const ANNOUNCE_DELAY = 100;

let current: HTMLElement | undefined;

/** Shows a line with one button, in place of any other, and leaves the focus alone. Returns its remover. */
export function showNotice(
  { say, closeButton, dress }: Wording,
  text: keyof Texts,
  label: keyof Texts,
  act: () => void,
): () => void {
  const notice = element('div', { id: 'gatehouse-notice', role: 'status', popover: 'manual' });
  const remove = (): void => notice.remove();
  function place(): void {
    // All that is outside a page's modal dialog is inert.
    const modal = [...document.querySelectorAll('dialog:modal:not(#gatehouse)')].pop();
    (modal ?? document.documentElement).append(notice);
    (notice as Partial<HTMLElement>).showPopover?.();
    modal?.addEventListener('close', () => notice.isConnected && place(), { once: true });
  }
  const onclick = (): void => {
    remove();
    act();
  };

  current?.remove();
  current = notice;
  dress(notice);
  place();
  setTimeout(
    () =>
      notice.append(
        element('p', {}, say(text)),
        ' ',
        label === 'close' ? '' : element('button', { type: 'button', onclick }, say(label)),
        closeButton(remove),
      ),
    ANNOUNCE_DELAY,
  );
  return remove;
}
