import {
  ACCENT,
  BACKGROUND,
  DARK,
  ERROR,
  FONT,
  LIGHT,
  MUTED,
  ON_ACCENT,
  RADIUS,
  TEXT,
} from './palette';

// `&` is either of our parts, `$` the dialog and `%%` the notice.
// Sizes are in px because a page may have changed what 1rem is.
const RULES = [
  '&,& *{all:revert;box-sizing:border-box}',
  `&{${LIGHT};color-scheme:light dark;max-width:calc(100vw - 24px);border:1px solid #8884;pointer-events:auto;`,
  `border-radius:calc(${RADIUS}*1.75);background:${BACKGROUND};color:${TEXT};box-shadow:0 20px 60px #0006;`,
  `font:16px/1.45 ${FONT};overflow-wrap:anywhere}`,
  `@media(prefers-color-scheme:dark){&{${DARK}}}`,
  '$ {width:380px;max-height:calc(100% - 16px);padding:28px}',
  '$::backdrop{background:var(--gatehouse-backdrop,#10141ca0)}',
  '& form,& div{display:grid;gap:14px}',
  '& form>:empty{display:none}',
  '& h2{margin:0;margin-inline-end:32px;font-size:24px;line-height:1.2}',
  `& p{margin:0;color:${MUTED}}`,
  // English in a right-to-left page keeps its full stop at its own end.
  '&:lang(en) :is(p,a),& span{unicode-bidi:plaintext}',
  '&:lang(en)[dir=rtl] p{text-align:right}',
  `& [role=alert],& .warning{color:${ERROR};font-weight:600}`,
  '& label{display:grid;gap:4px;font-weight:600}',
  '& label:has([type=checkbox]){display:flex;gap:8px;align-items:center;font-weight:400}',
  `& [type=checkbox]{width:18px;height:18px;margin:0;accent-color:${ACCENT}}`,
  `& input:not([type=checkbox]),& button{width:100%;min-height:44px;padding:8px 12px;border:1px solid ${MUTED};`,
  `border-radius:${RADIUS};background:none;color:inherit;font:inherit;font-weight:400}`,
  '& button{cursor:pointer;font-weight:600}',
  `& [type=submit],%% p+button:not([aria-label]){border:0;background:${ACCENT};color:${ON_ACCENT}}`,
  '& [aria-busy=true] [type=submit]{opacity:.7;cursor:progress}',
  `&>[aria-label]{width:44px;padding:0;border:0;color:${MUTED};font-size:26px;font-weight:400}`,
  '$>button{position:absolute;top:12px;inset-inline-end:12px}',
  `& a{color:${ACCENT};justify-self:center}`,
  `& :focus-visible{outline:2px solid ${ACCENT};outline-offset:2px}`,
  '@media(max-height:340px){$ $-intro:not(.warning){display:none}$ form input:not([type=checkbox]){min-height:36px;padding-block:4px}}',
  '@media(max-height:440px){$ {padding:14px}$ form,$ div{gap:8px}$ h2{font-size:20px}$>button{top:4px;inset-inline-end:4px}}',
  '%%{position:fixed;z-index:2147483647;inset:auto 0 16px;width:fit-content;margin:auto;padding:8px;',
  'padding-inline-start:18px;display:flex;gap:4px 12px;align-items:center;box-shadow:0 6px 24px #0004}',
  '%%:empty{opacity:0}',
  '%% p{color:inherit}',
  '%% button{flex:none}',
  '%% p+button:not([aria-label]){width:auto}',
  '@media(max-width:440px){%%{flex-wrap:wrap}%% p{flex:1 0 70%}%% p+button:not([aria-label]){order:1;width:100%}%%{padding:8px 12px 12px}}',
];

let sheet: CSSStyleSheet | undefined;

/** A constructed sheet is not inline style, so a strict Content-Security-Policy allows it. */
export function installStyle(): void {
  if (!sheet) {
    sheet = new CSSStyleSheet();
    sheet.replaceSync(
      RULES.join('')
        .replaceAll('&', ':is($,%%)')
        .replaceAll('%%', '$-notice')
        .replaceAll('$', '#gatehouse'),
    );
  }
  if (!document.adoptedStyleSheets.includes(sheet)) document.adoptedStyleSheets.push(sheet);
}
