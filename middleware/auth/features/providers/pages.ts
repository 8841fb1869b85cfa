import { createHash } from 'node:crypto';
import type { Request, Response } from 'express';
import { escapeHtml } from '../../../../lib/http/html';
import type { LoginForm } from '../../../signal/login-form';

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
      `<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width"><meta name="color-scheme" content="light dark"><title>Logging in</title>${body}</html>`,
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

/** Stands in for the login page of an app that has none. */
export function sendLoginStep(req: Request, res: Response, form: LoginForm): void {
  const message = form.reason ?? form.error;
  const again = `${req.baseUrl}${req.path}${form.providerQuery}`;
  const askForCode = `<form method="post" action="${escapeHtml(req.baseUrl)}/second-factor"><input type="hidden" name="returnUrl" value="${escapeHtml(form.returnUrl)}"><label>Verification code <input name="code" autocomplete="one-time-code" required autofocus></label> <button>Log in</button></form>`;
  res.status(form.needsCode ? 200 : 403);
  sendPage(
    res,
    "'none'",
    `<main><h1>Log in</h1>${message ? `<p role="alert">${escapeHtml(message)}</p>` : ''}${form.needsCode ? askForCode : `<p><a href="${escapeHtml(again)}">Try again</a></p>`}</main>`,
  );
}
