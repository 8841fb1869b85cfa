import type { Request, Response } from 'express';
import { callerKindOf, isTurbo } from '../../lib/http/caller';
import { escapeHtml } from '../../lib/http/html';
import { localUrl, withQuery } from '../../lib/http/local-url';
import { comparablePath } from '../../lib/options/paths';
import { identityOf } from '../request/caller';
import { keepFlash } from '../request/flash';
import { holdForm, isHeldForm } from '../request/page-cookies';
import { discardContent, beforeEnd, isWholeResponse } from '../request/response';
import { referringPage } from '../request/site';

export interface Challenge {
  /** A guard refused, so the handler is known not to have run. */
  replayable?: boolean;
  /** The user is signed in, but must prove it again. */
  again?: boolean;
  /** Only a credential in a header will do, so the login page would lead in a circle. */
  headerOnly?: boolean;
}

const LOGOUT_PATH = /\/(log|sign)[-_]?(out|off)$/;

/** Turns a 401 into what its caller can act on: a redirect, the 999 signal, or a 401 with a hint. */
export class LoginSignal {
  private readonly decided = new WeakSet<Response>();
  private readonly comparableLoginPath: string;

  constructor(
    readonly loginPath: string,
    private readonly scriptStatus: number,
    private readonly isExcepted: (url: string) => boolean,
  ) {
    this.comparableLoginPath = comparablePath(loginPath);
  }

  isLoginPage(url: string): boolean {
    return comparablePath(url) === this.comparableLoginPath;
  }

  appliesTo({ originalUrl: url }: Request): boolean {
    return (
      !this.isLoginPage(url) && !LOGOUT_PATH.test(comparablePath(url)) && !this.isExcepted(url)
    );
  }

  silence(res: Response): void {
    this.decided.add(res);
  }

  /**
   * Acts when the response ends, and only if it is still a 401. So it works with any error
   * handler, and one that chooses another answer is obeyed. The first challenge counts.
   */
  challenge(req: Request, res: Response, challenge: Challenge): void {
    if (!isWholeResponse(res) || this.decided.has(res) || !this.appliesTo(req)) return;
    this.decided.add(res);
    beforeEnd(res, 'login-signal', (end, args) => {
      const applies = res.statusCode === 401 && !res.headersSent;
      const body = applies ? this.rewrite(req, res, challenge) : undefined;
      if (body === undefined) end(...args);
      else end(body);
    });
  }

  /** Returns a body where the error's own will not do. */
  private rewrite(req: Request, res: Response, challenge: Challenge): string | undefined {
    const caller = callerKindOf(req.headers);
    const hasCredential = req.headers.authorization !== undefined;
    res.setHeader('Cache-Control', 'no-store');
    // A caller with a token can trade a login for a new one. One without would only be refused again.
    if (challenge.headerOnly && !hasCredential) return undefined;

    // A form's own URL has no page to come back to.
    const formPage =
      caller === 'navigation' && req.method !== 'GET' && req.method !== 'HEAD'
        ? referringPage(req)
        : undefined;
    const loginUrl = withQuery(this.loginPath, {
      returnUrl: this.returnUrl(
        formPage ?? (caller === 'script' ? referringPage(req) : localUrl(req.originalUrl)),
      ),
      prompt: challenge.again ? 'login' : undefined,
    });
    res.setHeader('X-Login-Url', loginUrl);
    if (challenge.replayable) res.setHeader('X-Login-Replay', '1');

    if (caller === 'other' || hasCredential) return undefined;
    if (caller === 'script') return this.signal(req, res, loginUrl);
    if (challenge.replayable && isHeldForm(req)) return holdForm(res, loginUrl);
    if (challenge.replayable && formPage)
      keepFlash(res, formPage, { unsaved: 'repeatIt' }, identityOf(req)?.id);
    return redirect(req, res, loginUrl);
  }

  private signal(req: Request, res: Response, loginUrl: string): string | undefined {
    // Node's HTTP/2 server refuses a status above 599.
    if (this.scriptStatus !== 401 && req.httpVersionMajor === 1) {
      res.statusCode = this.scriptStatus;
      res.statusMessage = 'Login Required';
      res.removeHeader('WWW-Authenticate');
    }
    if (req.headers['hx-request'] !== undefined) res.setHeader('HX-Redirect', loginUrl);
    return isTurbo(req.headers) ? replaceWithHtml(res, turboExit(req, loginUrl)) : undefined;
  }

  private returnUrl(url: string | undefined): string {
    return url === undefined || this.isLoginPage(url) ? '/' : url;
  }
}

function redirect(req: Request, res: Response, loginUrl: string): string {
  const body = replaceWithHtml(res, loginLink(loginUrl));
  res.statusCode = req.method === 'GET' || req.method === 'HEAD' ? 302 : 303;
  res.statusMessage = '';
  res.removeHeader('WWW-Authenticate');
  res.setHeader('Location', loginUrl);
  return body;
}

/** Turbo obeys no header and renders any HTML, so it gets markup that moves the whole page. */
function turboExit(req: Request, loginUrl: string): string {
  const exit = `<meta http-equiv="refresh" content="0;url=${escapeHtml(loginUrl)}">${loginLink(loginUrl)}`;
  const frame = req.headers['turbo-frame']?.toString();
  const content =
    frame === undefined ? exit : `<turbo-frame id="${escapeHtml(frame)}">${exit}</turbo-frame>`;
  return `<!doctype html><body>${content}</body>`;
}

function loginLink(loginUrl: string): string {
  return `<a href="${escapeHtml(loginUrl)}" target="_top" data-turbo="false">Log in</a>`;
}

function replaceWithHtml(res: Response, html: string): string {
  const { statusMessage } = res;
  discardContent(res);
  res.statusMessage = statusMessage;
  res.setHeader('Content-Type', 'text/html; charset=utf-8');
  res.setHeader('Content-Length', String(Buffer.byteLength(html)));
  return html;
}
