import { button, dated, form } from '../../../../lib/pages/forms';
import { markup, type Content } from '../../../../lib/pages/html';
import type { SessionSummary } from '../../../../lib/session/repository';
import type { View } from '../../../pages/view';

export type Device = SessionSummary & { readonly current: boolean };

// In this order, since each browser also claims to be those after it.
const BROWSERS = {
  Edge: /Edg/,
  Opera: /OPR/,
  Firefox: /Firefox|FxiOS/,
  Chrome: /Chrome|CriOS/,
  Safari: /Safari/,
};
const SYSTEMS = {
  iPhone: /iPhone/,
  iPad: /iPad/,
  Android: /Android/,
  Windows: /Windows/,
  macOS: /Mac OS/,
  Linux: /Linux/,
};

const nameOf = (userAgent = ''): string =>
  [BROWSERS, SYSTEMS]
    .flatMap((names) => Object.entries(names).find(([, mark]) => mark.test(userAgent))?.[0] ?? [])
    .join(', ');

export function drawDevices(view: View, devices: readonly Device[]): Content {
  const { say } = view;
  const rows = devices.map(({ id, current, userAgent, ip, lastSeenAt }) => {
    const name = current ? say('thisDevice') : nameOf(userAgent) || say('otherDevice');
    const end = form(
      view,
      { action: `/sessions/${encodeURIComponent(id)}/delete`, isInline: true },
      () => button(say('logOut'), 'quiet'),
    );
    return markup`<li><p><strong>${name}</strong><br><span class="gatehouse-hint">${dated(view, 'lastSeen', lastSeenAt)}${ip && ` · ${ip}`}</span></p>${!current && end}</li>`;
  });
  return [
    markup`<ul>${rows}</ul>`,
    devices.length > 1 &&
      form(view, { action: '/sessions/delete' }, () => button(say('endOthers'), 'quiet')),
  ];
}
