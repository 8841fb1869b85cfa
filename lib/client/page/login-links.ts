import type { Me } from '../client';
import { isSameOrigin } from './origins';

export function openFromLinks(
  ask: (loginUrl: string, returnUrl?: string) => Promise<Me | undefined>,
): void {
  function onClick(event: MouseEvent): void {
    const link = event.target instanceof Element && event.target.closest('[data-gatehouse-login]');
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    event.stopPropagation();
    const target = link.getAttribute('data-gatehouse-login');
    const next = target && isSameOrigin(target) ? target : undefined;
    void ask(link.getAttribute('href') ?? '', next).then((me) => {
      if (me && next) location.assign(next);
      else if (me) location.reload();
    });
  }
  // In the capture phase, ahead of Turbo and htmx.
  addEventListener('click', onClick, true);
}
