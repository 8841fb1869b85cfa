import { element } from '../element';
import { installStyle } from './style';
import { TEXTS, type Texts } from './texts';

type Names = Readonly<Partial<Record<string, string>>>;

/** The texts of one page, each marked with its language for screen readers. */
export interface Wording {
  readonly say: (name: keyof Texts) => Node | string;
  /** The server has translated a feature's texts, and the page may still replace them. */
  readonly sayFor: (feature: { texts: Names }, name: string, values?: Names) => string;
  readonly closeButton: (onclick: () => void) => HTMLButtonElement;
  /** Gives one of our parts its style, its language and the page's direction. */
  readonly dress: (part: HTMLElement) => void;
}

export function wordingOf(texts: Partial<Texts> = {}, lang?: string): Wording {
  const isTranslated = Object.keys(texts).length > 0;
  return {
    say: (name) =>
      texts[name] ?? (isTranslated ? element('span', { lang: 'en' }, TEXTS[name]) : TEXTS[name]),
    sayFor: (feature, name, values = {}) =>
      ((texts as Names)[name] ?? feature.texts[name] ?? (TEXTS as Names)[name] ?? name).replace(
        /{(\w+)}/g,
        (whole, key: string) => values[key] ?? whole,
      ),
    closeButton: (onclick) =>
      element('button', { type: 'button', ariaLabel: texts.close ?? TEXTS.close, onclick }, '×'),
    dress(part) {
      const { documentElement, body } = document as Partial<Document>;
      const page = body ?? documentElement ?? part;
      installStyle();
      part.lang = isTranslated
        ? (lang ?? page.closest('[lang]')?.getAttribute('lang') ?? '')
        : 'en';
      part.dir = getComputedStyle(page).direction;
    },
  };
}
