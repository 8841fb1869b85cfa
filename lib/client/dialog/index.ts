// All that the script draws. The tag loads it at the first need, as most pages never have one.
// A tab can outlive a deployment, so what passes between the two parts may be added to, never changed.
import { showNotice } from './notice';
import { showOverlay, type Overlay, type OverlayOptions } from './overlay';
import type { Texts } from './texts';
import { wordingOf } from './wording';

export interface Views {
  readonly overlay: (options: OverlayOptions) => Overlay;
  /** Returns its remover. */
  readonly notice: (text: keyof Texts, label: keyof Texts, act: () => void) => () => void;
}

export function viewsOf(own: { texts?: Partial<Texts>; lang?: string }): Views {
  const wording = wordingOf(own.texts, own.lang);
  return {
    overlay: (options) => showOverlay(wording, options),
    notice: (...args) => showNotice(wording, ...args),
  };
}
