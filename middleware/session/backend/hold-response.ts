import type { Response } from 'express';
import { onHeaders } from '../../request/packages';
import { discardContent, beforeEnd, isWholeResponse } from '../../request/response';
import type { TrackedSession } from './tracked-session';

type Fail = (error: unknown) => void;

/**
 * Keeps a response off the wire until its session is stored, so that the client's next request
 * sees the writes, and a failed save is never reported as a success.
 */
export function holdResponse(
  res: Response,
  tracked: TrackedSession,
  setCookie: () => void,
  fail: Fail,
): void {
  if (isWholeResponse(res)) holdWholeResponse(res, tracked, setCookie, fail);
  else if ('writeHead' in Object(res)) saveAtHandshake(res, tracked, setCookie, fail);
}

/** Before Passport 0.6 a login or logout was often done at once, so apps answer without waiting for its callback. */
export function answerAfter(login: Promise<unknown>, res: Response | undefined): void {
  if (!isWholeResponse(res)) return;
  let isPending = true;
  const outcome = Promise.allSettled([login]);
  const settle = (): void => void (isPending = false);
  login.then(settle, settle);

  beforeEnd(res, 'await-login', (end, args) => {
    if (!isPending) {
      end(...args);
      return;
    }
    // The login's callback runs first, and may answer a failure itself.
    void outcome.then(([{ status }]) =>
      setImmediate(() => {
        if (res.writableEnded) return;
        if (status === 'fulfilled') end(...args);
        else if (res.headersSent) res.destroy();
        else {
          withdraw(res);
          end();
        }
      }),
    );
  });
}

/** Socket.IO calls `writeHead` on its stand-in just before the upgrade, which cannot be held. */
function saveAtHandshake(
  res: Response,
  tracked: TrackedSession,
  setCookie: () => void,
  fail: Fail,
): void {
  onHeaders()(res, () => {
    if (tracked.isCookieDue || tracked.prepareCookie()) setCookie();
    tracked.flush().catch(fail);
  });
}

function holdWholeResponse(
  res: Response,
  tracked: TrackedSession,
  setCookie: () => void,
  fail: Fail,
): void {
  let phase: 'open' | 'held' | 'released' = 'open';
  let hasReportedFailure = false;

  /** Once streaming has begun the status cannot change, but the bytes can still wait. */
  function corkUntilStored(): boolean {
    if (phase !== 'open' || !tracked.needsFlush()) return false;
    // Node's HTTP/2 response cannot be corked.
    const stream: Partial<Response> = res;
    stream.cork?.();
    tracked.flush().then(
      () => stream.uncork?.(),
      (error: unknown) => {
        hasReportedFailure = true;
        res.destroy();
        fail(error);
      },
    );
    return true;
  }

  onHeaders()(res, () => {
    const isSaving = corkUntilStored();
    if (tracked.isCookieDue || (isSaving && tracked.prepareCookie())) setCookie();
    if (phase === 'open' && res.hasHeader('Content-Length')) beforeEachWrite(res, corkUntilStored);
  });

  beforeEnd(res, 'save-session', (end, args) => {
    if (phase === 'held') return;
    if (phase === 'released' || !tracked.needsFlush()) {
      phase = 'released';
      end(...args);
      return;
    }
    phase = 'held';
    const thaw = freeze(res);
    const release = (): void => {
      phase = 'released';
      thaw();
    };
    tracked
      .flush()
      .then(
        () => {
          release();
          end(...args);
        },
        (error: unknown) => {
          release();
          if (hasReportedFailure) return;
          if (res.statusCode >= 400 && !res.headersSent) {
            // The client is being told of a failure already.
            end(...args);
            return;
          }
          if (!res.headersSent) withdraw(res);
          throw error;
        },
      )
      .catch(fail);
  });
}

/** With a known length, the client is done at the last byte and does not wait for `end`. */
function beforeEachWrite(res: Response, listener: () => unknown): void {
  const write = res.write.bind(res) as (...args: unknown[]) => boolean;
  res.write = (...args: unknown[]) => {
    listener();
    return write(...args);
  };
}

/** To the app a held response has been sent: nothing it does afterwards may change it. */
function freeze(res: Response): () => void {
  const { statusCode, statusMessage } = res;
  const headers = res.getHeaders();
  const flags = ['headersSent', 'writableEnded'];
  for (const flag of flags) Object.defineProperty(res, flag, { value: true, configurable: true });

  return () => {
    for (const flag of flags) Reflect.deleteProperty(res, flag);
    if (res.headersSent) return;
    Object.assign(res, { statusCode, statusMessage });
    for (const name of res.getHeaderNames()) if (!(name in headers)) res.removeHeader(name);
    for (const [name, value] of Object.entries(headers)) {
      if (value !== undefined && res.getHeader(name) !== value) res.setHeader(name, value);
    }
  };
}

function withdraw(res: Response): void {
  discardContent(res);
  res.removeHeader('Set-Cookie');
  res.statusCode = 500;
}
