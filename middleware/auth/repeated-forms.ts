// A double click sends a form twice, and the browser drops the first answer. The repeat gets that answer.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Request, Response } from 'express';
import { digest } from '../../lib/digest';
import { HttpError } from '../../lib/errors/http-error';
import { fieldOf } from '../../lib/http/fields';
import { queryOf } from '../../lib/http/local-url';
import { randomToken } from '../../lib/random';
import type { Store } from '../../lib/stores/store';
import { Vault } from '../../lib/vault';
import { identityOf } from '../request/caller';
import { appendCookie, beforeEnd } from '../request/response';
import { isFormNavigation } from './forms';

interface Answer {
  readonly status: number;
  readonly headers: Readonly<Record<string, string>>;
  readonly cookies: readonly string[];
  readonly body: string;
  readonly userId: string | undefined;
}

const ANSWERS = 'form-answers';
const KEPT_FOR = 60_000;
const LOOK_EVERY = 50;
const UNDER_WAY = 'under way ';
const HEADERS = /^(location|content-type|content-security-policy|referrer-policy|x-frame-options)$/;

/** Whether one of our own pages has drawn the form. Each time, it gets a random id. */
export function isOurForm(req: Request): boolean {
  const id = fieldOf(req.body, 'formId');
  return isFormNavigation(req) && typeof id === 'string' && /^[\w-]{22}$/.test(id);
}

/** Only a success is kept. A form that has failed has changed nothing, and simply runs again. */
export async function onceForForm(
  req: Request,
  res: Response,
  store: Store,
  run: () => Promise<unknown>,
): Promise<unknown> {
  const form = JSON.stringify([req.baseUrl, req.path, req.body]);
  // The answer may hold a session's cookie or recovery codes. Only the same form opens it.
  const [id, vault] = [digest(form), new Vault([form])];
  const underWay = UNDER_WAY + randomToken(9);
  const giveUpAt = performance.now() + KEPT_FOR;

  while (!(await store.swap(ANSWERS, id, undefined, { value: underWay, ttl: KEPT_FOR }))) {
    const kept = await store.get(ANSWERS, id);
    if (kept && !kept.startsWith(UNDER_WAY)) {
      const answer = JSON.parse(vault.open(id, kept)) as Answer;
      // A page is for its user alone, and not for whoever presses Back after the logout.
      const isTheirs = 'location' in answer.headers || answer.userId === identityOf(req)?.id;
      if (!isTheirs) return run();
      repeat(req, res, answer);
      return undefined;
    }
    if (performance.now() > giveUpAt)
      throw HttpError.serviceUnavailable('That form is still being worked on');
    await sleep(LOOK_EVERY);
  }

  let hasFailed = false;
  beforeEnd(res, 'keep-answer', (end, args) => {
    // Node writes no headers for a closed connection, and the session's cookie is added as they are written.
    if (!res.headersSent) res.writeHead(res.statusCode);
    const answer = answerIn(req, res, args[0]);
    const isKept =
      !hasFailed && answer.status < 400 && !queryOf(answer.headers.location ?? '').has('error');
    const entry = isKept
      ? { value: vault.seal(id, JSON.stringify(answer)), ttl: KEPT_FOR }
      : undefined;
    // The form has had its effect, so a store that fails now must not undo its answer.
    store.swap(ANSWERS, id, underWay, entry).catch(() => undefined);
    end(...args);
  });
  return run().catch((error: unknown) => {
    hasFailed = true;
    throw error;
  });
}

function answerIn(req: Request, res: Response, body: unknown): Answer {
  const names = res.getHeaderNames().filter((name) => HEADERS.test(name));
  return {
    status: res.statusCode,
    headers: Object.fromEntries(names.map((name) => [name, String(res.getHeader(name))])),
    cookies: [res.getHeader('Set-Cookie') ?? []].flat().map(String),
    body: typeof body === 'string' || Buffer.isBuffer(body) ? body.toString() : '',
    userId: identityOf(req)?.id,
  };
}

function repeat(req: Request, res: Response, { status, headers, cookies, body }: Answer): void {
  // This request's own session may be the one that the first has replaced, and must not get the last word.
  Reflect.deleteProperty(req, 'session');
  for (const cookie of cookies) appendCookie(res, cookie);
  res.status(status).set(headers).end(body);
}
