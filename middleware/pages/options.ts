import type { Request } from 'express';
import { secureUrl } from '../../lib/http/remote';
import { localUrl } from '../../lib/http/local-url';
import { checkOptions, setupError, type OptionKinds } from '../../lib/options/check';
import { sitePath } from '../../lib/options/paths';
import { wordsOf, type OwnTexts, type Words } from '../../lib/pages/texts';
import { isRecord, type Awaitable } from '../../lib/values';

/** One of our pages, for the app's `layout`. */
export interface PageContent {
  /** Plain text: escape it. */
  readonly title: string;
  /** HTML, with its heading, its stylesheet and its script. Put it in your `<main>` as it is. */
  readonly body: string;
  readonly lang: string;
}

export interface PagesOptions {
  /** Shown above each page, in its title, and in the subject of each mail. */
  siteName?: string;
  /** Default `'en'`. */
  lang?: string | ((req: Request) => string | false | undefined);
  /** Replaces any of `DEFAULT_TEXTS` and of the features' texts, for the pages, the overlay and the mails. */
  texts?: OwnTexts | ((req: Request) => OwnTexts | undefined);
  /** The URL of your own CSS, which is loaded after ours. */
  stylesheet?: string;
  /** Returns the whole HTML page around ours. */
  layout?: (page: PageContent, req: Request) => Awaitable<string>;
  /** Where a login or a registration ends if it has no `returnUrl`. Default: `/`, and `/account` for a registration. */
  home?: string;
}

export interface PageSettings extends Omit<PagesOptions, 'lang' | 'texts'> {
  /** Where `authRoutes` is, from where the pages are mounted. */
  readonly authPath: string;
  /** Without a request, what the options say for everyone. */
  readonly wordsFor: (req?: Request) => Words;
}

export const PAGES_OPTIONS: OptionKinds<PagesOptions> = {
  siteName: 'string',
  lang: 'parsed',
  texts: 'parsed',
  stylesheet: 'string',
  layout: 'function',
  home: 'string',
};

/** @param known Every text that the app may replace. */
export function pageSettings(
  owner: string,
  options: PagesOptions,
  authPath: string,
  known: object,
): PageSettings {
  checkOptions(owner, options, PAGES_OPTIONS);
  const kinds = Object.fromEntries(Object.keys(known).map((name) => [name, 'parsed']));
  const { lang = 'en', texts, siteName, stylesheet, layout, home } = options;
  if (stylesheet && !localUrl(stylesheet) && !secureUrl(stylesheet))
    throw setupError(owner, '"stylesheet" must be a path on this site, or an https URL.');
  if (typeof lang !== 'function' && !languageOf(lang))
    throw setupError(
      owner,
      `"lang" must be a language tag, such as 'de' or 'pt-BR', or a function.`,
    );
  const fixed = typeof texts === 'function' ? undefined : checkedTexts(owner, kinds, texts);
  return {
    siteName,
    stylesheet,
    layout,
    home: home && sitePath(owner, 'home', home),
    authPath,
    wordsFor: (req) =>
      wordsOf(
        typeof texts === 'function' ? req && checkedTexts(owner, kinds, texts(req)) : fixed,
        // It may come from the request, which can say anything.
        languageOf(typeof lang === 'function' ? req && lang(req) : lang),
        siteName,
      ),
  };
}

function languageOf(tag: unknown): string | undefined {
  try {
    return typeof tag === 'string' ? Intl.getCanonicalLocales(tag.replace('_', '-'))[0] : undefined;
  } catch {
    return undefined;
  }
}

function checkedTexts(owner: string, kinds: object, texts: OwnTexts = {}): OwnTexts {
  if (!isRecord(texts) || 'then' in texts)
    throw setupError(owner, '"texts" must be an object, or a function that returns one at once.');
  checkOptions(`${owner} texts`, texts, kinds as OptionKinds<OwnTexts>);
  const wrong = Object.entries<unknown>(texts).find(([, text]) => typeof (text ?? '') !== 'string');
  if (wrong) throw setupError(`${owner} texts`, `"${wrong[0]}" must be a string.`);
  return texts;
}
