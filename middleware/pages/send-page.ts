import type { Response } from 'express';
import { secureUrl } from '../../lib/http/remote';
import { setupError } from '../../lib/options/check';
import { button, form, messages } from '../../lib/pages/forms';
import { Html, markup } from '../../lib/pages/html';
import type { PageContent } from './options';
import type { Drawn, View } from './view';

const RIGHT_TO_LEFT = /^(Arab|Hebr|Thaa|Syrc|Nkoo|Adlm|Rohg)$/;

interface Sending {
  readonly hasToken?: boolean;
  /** Where the page is, if this is the answer to its form. A reload then sends nothing again. */
  readonly ownUrl?: string;
}

export async function sendPage(
  res: Response,
  view: View,
  drawn: Drawn,
  sending: Sending = {},
): Promise<void> {
  res.set('Cache-Control', 'no-store');
  if ('redirect' in drawn) {
    res.redirect(303, drawn.redirect);
    return;
  }
  if ('json' in drawn) {
    res.json(drawn.json);
    return;
  }
  const { settings, say, lang, req } = view;
  const content = { title: say(drawn.title), body: bodyOf(view, drawn, sending).text, lang };
  const page: unknown = settings?.layout
    ? await settings.layout(content, req)
    : wholePage(view, content);
  if (typeof page !== 'string')
    throw setupError('pages', '"layout" must return the HTML of the page.');

  // A layout has needs of its own, so there the app's policy stands, with ours beside it.
  const ownStyles = secureUrl(settings?.stylesheet)?.origin ?? '';
  if (settings?.layout) res.append('Content-Security-Policy', "frame-ancestors 'none'");
  else
    res.set(
      'Content-Security-Policy',
      `default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'self' ${ownStyles}; font-src 'self' ${ownStyles}; img-src 'self' data: ${ownStyles}; base-uri 'none'; frame-ancestors 'none'`,
    );
  res.set({
    'X-Frame-Options': 'DENY',
    'X-Content-Type-Options': 'nosniff',
    // The last one that a browser knows counts. Under "no-referrer" its forms would hide their origin.
    'Referrer-Policy': sending.hasToken ? 'same-origin, strict-origin' : 'same-origin',
  });
  res.type('html').send(page);
}

const directionOf = (lang: string): string =>
  RIGHT_TO_LEFT.test(new Intl.Locale(lang).maximize().script ?? '') ? 'rtl' : 'ltr';

function bodyOf(view: View, drawn: Extract<Drawn, { title: string }>, { ownUrl }: Sending): Html {
  const { auth, say, settings, lang } = view;
  const { state = view.state } = drawn;
  const heading = markup`<h1>${say(drawn.title)}</h1>`;
  const inner =
    'cards' in drawn
      ? [
          markup`<header class="gatehouse-row">${heading}${drawn.action}</header>`,
          messages(state),
          drawn.cards,
        ]
      : markup`<div class="gatehouse-card">${heading}${messages(state)}${drawn.content}</div>`;
  const banner =
    view.actingAs !== undefined &&
    markup`<div class="gatehouse-card gatehouse-banner">${form(
      view,
      { action: '/impersonation/stop', isInline: true },
      () => [
        markup`<strong>${say('actingAs', { name: view.actingAs ?? '' })}</strong>`,
        button(say('stopActing'), 'quiet'),
      ],
    )}</div>`;
  const styles = [`${auth}/pages.css`, settings?.stylesheet].map(
    (url) => url && markup`<link rel="stylesheet" href="${url}">`,
  );
  return markup`${styles}<div class="gatehouse-page ${'cards' in drawn && 'gatehouse-wide'}" lang="${lang}" dir="${directionOf(lang)}" data-own-url="${ownUrl}" data-show="${say('show')}" data-hide="${say('hide')}">${banner}${inner}</div><script src="${auth}/pages.js" defer></script>`;
}

function wholePage({ siteName, say, settings }: View, { title, body, lang }: PageContent): string {
  const home = markup`<header><a class="gatehouse-site" href="${settings?.home ?? '/'}">${siteName ?? say('backToSite')}</a></header>`;
  return markup`<!doctype html><html lang="${lang}" dir="${directionOf(lang)}"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1"><meta name="color-scheme" content="light dark"><title>${title}${siteName && ` · ${siteName}`}</title></head><body class="gatehouse-body">${home}<main>${new Html(body)}</main></body></html>`
    .text;
}
