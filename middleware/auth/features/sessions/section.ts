import { deviceName } from '../../../../lib/pages/device-name';
import { button, dated, form } from '../../../../lib/pages/forms';
import { markup, type Content } from '../../../../lib/pages/html';
import type { SessionSummary } from '../../../../lib/session/repository';
import type { View } from '../../../pages/view';

export type Device = SessionSummary & { readonly current: boolean };

export function drawDevices(view: View, devices: readonly Device[]): Content {
  const { say } = view;
  const rows = devices.map(({ id, current, userAgent, ip, lastSeenAt }) => {
    const name = current ? say('thisDevice') : deviceName(userAgent) || say('otherDevice');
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
