import type { CsrfTokens } from './csrf-tokens';
import type { Gate } from './gate';
import {
  copyOf,
  isLeftAlone,
  isWrite,
  leavesPage,
  type HeaderList,
  type Hold,
  type WriteCheck,
} from './held-call';
import { isOwnOrigin, stillMeaning, urlOf } from './origins';

type Body = Parameters<XMLHttpRequest['send']>[0];
type Opening = [
  method: string,
  url: string | URL,
  isAsync?: boolean,
  user?: string | null,
  password?: string | null,
];

interface Call {
  readonly opening: Opening;
  readonly url: string;
  readonly isOwn: boolean;
  readonly headers: HeaderList;
  body?: Body;
  /** Absent for a call that is never held, and once it has been replayed. */
  hold?: Hold;
  /** While set, the caller sees no event and a request that is still open. */
  isHidden?: boolean;
  withdraw?: () => void;
  /** Runs when the replay is done, before the caller hears of it. */
  onDone?: () => void;
  onSuccess?: () => void;
}

const EVENTS = 'readystatechange loadstart progress load error timeout abort loadend'.split(' ');
const ANSWER =
  'readyState status statusText response responseText getResponseHeader getAllResponseHeaders'.split(
    ' ',
  );
const OPENED = 1;
const DONE = 4;

/** The refusal is hidden from the caller, and the same object is then opened and sent again. */
export function holdXhr(gate: Gate, csrf: CsrfTokens, checkWrite: WriteCheck): void {
  const calls = new WeakMap<XMLHttpRequest, Call>();
  const Native = XMLHttpRequest;
  const { renewed } = csrf;
  const nativeValue = (xhr: XMLHttpRequest, name: string): number =>
    Reflect.get(Native.prototype, name, xhr) as number;

  function intercept(xhr: XMLHttpRequest, event: Event): void {
    const call = calls.get(xhr);
    if (!call) return;
    const [method] = call.opening;
    const header = (name: string): string | null => xhr.getResponseHeader(name);
    if (nativeValue(xhr, 'readyState') === DONE) call.onDone?.();
    const status = nativeValue(xhr, 'status');
    if (status > 0 && status < 300) {
      call.onSuccess?.();
      call.onSuccess = undefined;
    }
    // Not by `getAllResponseHeaders`: WebKit would keep that answer, and give it for the replay too.
    const loginUrl = call.hold && status >= 300 ? header('x-login-url') : null;
    const mayBeDeadToken = status === 403 && isWrite(method) && csrf.isUsed();
    const isRefused = call.hold && (loginUrl ?? mayBeDeadToken) && isOwnOrigin(xhr.responseURL);
    // A refusal that breaks off is an ordinary network failure.
    if (call.hold) call.isHidden = Boolean(isRefused);
    if (!call.isHidden) return;
    event.stopImmediatePropagation();
    if (event.type !== 'loadend' || !isRefused) return;
    call.withdraw = call.hold?.(
      {
        isReplayable: mayBeDeadToken || header('x-login-replay') !== null,
        staysHeld: leavesPage(header),
        // Only text can be handed to several callers.
        key: /^(text)?$/.test(xhr.responseType)
          ? JSON.stringify([call.url, method, call.headers])
          : undefined,
        adopt(answer: object) {
          Object.defineProperties(xhr, answer as PropertyDescriptorMap);
          finish(xhr, 'load');
        },
        replay: (share) => replay(xhr, call, share),
        fail: () => finish(xhr, 'load'),
      },
      loginUrl,
    );
  }

  /** The request's own `timeout` starts again. */
  function replay(
    xhr: XMLHttpRequest,
    call: Call,
    share: (copy: () => unknown) => void,
  ): Promise<unknown> {
    const [method, written, ...rest] = call.opening;
    const headers = [...call.headers];
    call.hold = undefined;
    const url = renewed(stillMeaning(String(written), call.url));
    Reflect.apply(Native.prototype.open.bind(xhr), undefined, [method, url, ...rest]);
    for (const [name, value] of headers)
      Native.prototype.setRequestHeader.call(xhr, name, renewed(value));
    Native.prototype.send.call(xhr, copyOf(call.body, renewed));
    call.isHidden = false;
    return new Promise((resolve) => {
      if (isWrite(method)) xhr.addEventListener('readystatechange', resolve, { once: true });
      // Opening it anew ends the request without an event.
      call.withdraw = () => resolve(undefined);
      call.onDone = () => {
        if (xhr.status > 0) share(() => answerOf(xhr));
        resolve(undefined);
      };
    });
  }

  function finish(xhr: XMLHttpRequest, outcome: string): void {
    calls.delete(xhr);
    xhr.dispatchEvent(new Event('readystatechange'));
    for (const type of [outcome, 'loadend']) xhr.dispatchEvent(new ProgressEvent(type));
  }

  window.XMLHttpRequest = class extends Native {
    constructor() {
      super();
      // Added before the caller can add its own, so these run first.
      for (const type of EVENTS) this.addEventListener(type, (event) => intercept(this, event));
    }

    override get readyState(): number {
      return calls.get(this)?.isHidden ? OPENED : nativeValue(this, 'readyState');
    }

    override get status(): number {
      return calls.get(this)?.isHidden ? 0 : nativeValue(this, 'status');
    }

    override open(...opening: Opening): void {
      calls.get(this)?.withdraw?.();
      calls.delete(this);
      for (const name of ANSWER) Reflect.deleteProperty(this, name);
      const [method, url, ...rest] = opening;
      const isOwn = isOwnOrigin(url);
      const args = isOwn && csrf.hasRenewed() ? [method, renewed(String(url)), ...rest] : opening;
      Reflect.apply(super.open.bind(this), undefined, args);
      // Only now: a header that an earlier wrapper adds in `open` is added again at the replay.
      calls.set(this, { opening, isOwn, url: isOwn ? urlOf(url).href : '', headers: [] });
    }

    override setRequestHeader(name: string, value: unknown): void {
      const call = calls.get(this);
      const text = String(value);
      super.setRequestHeader(
        name,
        call?.isOwn && csrf.hasRenewed() ? renewed(text) : (value as string),
      );
      if (!call?.hold) call?.headers.push([name, text]);
    }

    override send(...args: [body?: Body]): void {
      const call = calls.get(this);
      const isAsync = call && (call.opening.length < 3 || call.opening[2]);
      if (isAsync && call.isOwn && !isLeftAlone(call.headers)) {
        call.hold = gate.ticket(isWrite(call.opening[0]), call.url);
        call.body = copyOf(args[0]);
        csrf.note([...call.headers, ...urlOf(call.url).searchParams]);
        const { checked, onSuccess } = isWrite(call.opening[0]) ? checkWrite(call.url) : {};
        call.onSuccess = onSuccess;
        if (checked ?? csrf.hasRenewed()) args[0] = copyOf(args[0], renewed);
        if (checked) {
          const isCurrent = (): boolean => calls.get(this) === call;
          call.isHidden = true;
          call.withdraw = () => undefined;
          checked.then(
            () => {
              call.isHidden = false;
              if (isCurrent()) super.send(...args);
            },
            () => {
              if (!isCurrent()) return;
              Object.defineProperty(this, 'readyState', { value: DONE, configurable: true });
              finish(this, 'error');
            },
          );
          return;
        }
      }
      super.send(...args);
    }

    override abort(): void {
      const call = calls.get(this);
      const isWaiting = call?.isHidden && call.withdraw;
      call?.withdraw?.();
      calls.delete(this);
      // A request that has ended natively fires nothing when it is aborted.
      super.abort();
      if (isWaiting) finish(this, 'abort');
    }
  };
}

/** A finished request's answer, as properties that another can wear until it is opened again. */
function answerOf(xhr: XMLHttpRequest): PropertyDescriptorMap {
  const all = xhr.getAllResponseHeaders();
  const headers = new Headers(
    [...all.matchAll(/(.+?): (.*)/g)].map((line) => line.slice(1) as HeaderList[0]),
  );
  const { status, statusText, responseText } = xhr;
  return Object.getOwnPropertyDescriptors({
    status,
    statusText,
    responseText,
    response: responseText,
    getResponseHeader: (name: string) => headers.get(name),
    getAllResponseHeaders: () => all,
  });
}
