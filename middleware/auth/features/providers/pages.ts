import { createHash } from 'node:crypto';
import type { Request, Response } from 'express';
import { escapeHtml } from '../../../../lib/http/html';
import { codeForm, link, links, messages } from '../../../../lib/pages/forms';
import { loginMessage } from '../../../pages/login-message';
import { sendPage } from '../../../pages/send-page';
import type { LoginForm } from '../../../signal/login-form';
import type { AuthKit } from '../../feature';
import { viewOf } from '../../views';

export const RELAYED = 'gatehouse_relayed';

// Through the prototype, because a field named "submit" would hide the method.
const SUBMIT = 'HTMLFormElement.prototype.submit.call(document.forms[0])';
const SUBMIT_SOURCE = `'sha256-${createHash('sha256').update(SUBMIT).digest('base64')}'`;

function sendBarePage(res: Response, scriptSource: string, body: string): void {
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
  sendBarePage(
    res,
    SUBMIT_SOURCE,
    `<form method="post">${fields.join('')}<noscript><button>Continue</button></noscript></form><script>${SUBMIT}</script>`,
  );
}

export function sendPopupEnd(res: Response): void {
  sendBarePage(
    res,
    "'self'",
    '<p>You can close this window.</p><script src="client.js" data-mode="popup"></script>',
  );
}

/** Stands in for the login page of an app that has none. */
export function sendLoginStep(
  req: Request,
  res: Response,
  kit: AuthKit,
  form: LoginForm,
): Promise<void> {
  const view = viewOf(req, kit);
  const again = links(link(`${req.baseUrl}${req.path}${form.providerQuery}`, view.say('tryAgain')));
  const content = [
    messages({ alert: loginMessage(view) }),
    form.needsCode ? codeForm(view, form.returnUrl) : again,
  ];
  return sendPage(res.status(form.needsCode ? 200 : 403), view, { title: 'title', content });
}
