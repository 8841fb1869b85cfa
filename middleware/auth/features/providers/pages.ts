import { createHash } from 'node:crypto';
import type { Response } from 'express';
import { escapeHtml } from '../../../../lib/http/html';

export const RELAYED = 'gatehouse_relayed';

// Through the prototype, because a field named "submit" would hide the method.
const SUBMIT = 'HTMLFormElement.prototype.submit.call(document.forms[0])';
const SUBMIT_SOURCE = `'sha256-${createHash('sha256').update(SUBMIT).digest('base64')}'`;

function sendPage(res: Response, scriptSource: string, body: string): void {
  res.set({
    'Content-Security-Policy': `default-src 'none'; script-src ${scriptSource}; frame-ancestors 'none'`,
    'Referrer-Policy': 'same-origin',
  });
  res
    .type('html')
    .send(
      `<!doctype html><html lang="en"><meta charset="utf-8"><meta name="color-scheme" content="light dark"><title>Logging in</title>${body}</html>`,
    );
}

/** A cross-site POST comes without Lax cookies, so the browser posts it again from our own origin. */
export function sendRelayPage(res: Response, params: URLSearchParams): void {
  const fields = [...params, [RELAYED, '1'] as const].map(
    ([name, value]) =>
      `<input type="hidden" name="${escapeHtml(name)}" value="${escapeHtml(value)}">`,
  );
  sendPage(
    res,
    SUBMIT_SOURCE,
    `<form method="post">${fields.join('')}<noscript><button>Continue</button></noscript></form><script>${SUBMIT}</script>`,
  );
}

export function sendPopupEnd(res: Response): void {
  sendPage(
    res,
    "'self'",
    '<p>You can close this window.</p><script src="client.js" data-mode="popup"></script>',
  );
}
