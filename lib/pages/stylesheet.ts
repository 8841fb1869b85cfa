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
} from '../client/dialog/palette';

// `&` is our part of the page, and `$` starts a class of ours. Nothing else in an app's layout is touched.
const RULES = `
& .$card,.$body{color-scheme:light dark;color:${TEXT}}
&,.$body{${LIGHT};font:16px/1.45 ${FONT};overflow-wrap:anywhere}
@media(prefers-color-scheme:dark){&,.$body{${DARK}}}
.$body{margin:0;padding:clamp(16px,8vh,72px) 12px;background:color-mix(in srgb,${BACKGROUND} 95%,#2a3a5c)}
@media(prefers-color-scheme:dark){.$body{background:color-mix(in srgb,${BACKGROUND} 65%,#000)}}
.$site{display:block;width:fit-content;margin:0 auto 16px;color:inherit;font-size:18px;font-weight:700;text-decoration:none}
&{display:grid;gap:16px;max-width:400px;margin-inline:auto}
&.$wide{max-width:620px}
&,& *{box-sizing:border-box;min-width:0}
& [hidden]{display:none!important}
& .$card{display:grid;gap:14px;padding:clamp(18px,5vw,28px);border:1px solid #8884;border-radius:calc(${RADIUS}*1.75);background:${BACKGROUND};scroll-margin:16px}
& :is(h1,h2,p,ul,pre,form){margin:0;padding:0}
& h1{font-size:24px;line-height:1.2}
& h2{font-size:18px;line-height:1.3}
& p{color:${MUTED}}
& a{color:${ACCENT}}
& :focus-visible{outline:2px solid ${ACCENT};outline-offset:2px}
& :is(.$stack,ul){display:grid;gap:14px;list-style:none}
& :is(.$row,li,.$links){display:flex;flex-wrap:wrap;gap:8px 12px;align-items:end;justify-content:space-between}
& :is(li,header.$row){align-items:center}
& li+li{padding-top:14px;border-top:1px solid #8884}
& li>form:has(.$field){flex:1 1 240px}
& .$row>.$field{flex:1 1 160px}
& li:has(.$field){align-items:end}
& li:has(.$field)>p{order:1;width:100%}
& .$field{display:grid;gap:4px}
& label{font-weight:600}
& .$check{display:flex;gap:8px;align-items:center;font-weight:400}
& [type=checkbox]{flex:none;width:18px;height:18px;margin:0;accent-color:${ACCENT}}
& .$field input,& .$button{min-height:44px;padding:8px 14px;border:1px solid ${MUTED};border-radius:${RADIUS};background:none;color:inherit;font:inherit}
& .$field input{width:100%}
& .$field input[aria-invalid]{border-color:${ERROR};box-shadow:0 0 0 1px ${ERROR}}
& .$button{display:grid;place-items:center;border-color:transparent;background:${ACCENT};color:${ON_ACCENT};font-weight:600;text-decoration:none;cursor:pointer}
&.$wide .$button{justify-self:start}
& :is(.$quiet,.$danger){border-color:${MUTED};background:none;color:inherit}
& .$danger{border-color:${ERROR};color:${ERROR}}
& :is(.$hint,.$error){font-size:14px}
& .$error{color:${ERROR};font-weight:600}
& p:is(.$alert,.$notice){padding:10px 14px;border-radius:${RADIUS};background:color-mix(in srgb,${ACCENT} 12%,${BACKGROUND});color:${TEXT}}
& p.$alert{background:color-mix(in srgb,${ERROR} 9%,${BACKGROUND});color:${ERROR};font-weight:600}
& p.$alert:empty{position:absolute;padding:0}
& strong{color:${TEXT}}
& :is(pre,code){font:15px/1.7 ui-monospace,monospace;white-space:pre-wrap}
& pre{overflow:auto;font-size:14px;white-space:pre}
& pre{padding:12px 14px;border:1px solid #8884;border-radius:${RADIUS};background:none;color:inherit}
& img{max-width:100%}
`;

export const stylesheet = (): string =>
  RULES.replaceAll('&', '.$page').replaceAll('$', 'gatehouse-').trimStart();
