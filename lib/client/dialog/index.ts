// All that the script draws. The tag loads it at the first need, as most pages never have one.
// A tab can outlive a deployment, so what passes between the two parts may be added to, never changed.
import type { BundledScripts } from './buttons';
import { showNotice } from './notice';
import { showOverlay, type Overlay, type OverlayOptions } from './overlay';
import type { Texts } from './texts';
import { wordingOf } from './wording';

export interface Views {
  readonly overlay: (options: OverlayOptions) => Overlay;
  /** Returns its remover. */
  readonly notice: (text: keyof Texts, label: keyof Texts, act: () => void) => () => void;
}

/** The server puts this before the code, for an app that has its pages. */
declare const SERVED:
  { texts: Partial<Texts>; lang: string; registerUrl?: string; forgotUrl?: string } | undefined;

export function viewsOf(
  own: { texts?: Partial<Texts>; lang?: string },
  bundled: BundledScripts = {},
): Views {
  const served = typeof SERVED === 'undefined' ? undefined : SERVED;
  const wording = wordingOf({ ...served?.texts, ...own.texts }, own.lang ?? served?.lang);
  return {
    overlay: (options) =>
      showOverlay(wording, bundled, {
        ...options,
        registerUrl: options.registerUrl ?? served?.registerUrl,
        forgotUrl: options.forgotUrl ?? served?.forgotUrl,
      }),
    notice: (...args) => showNotice(wording, ...args),
  };
}
