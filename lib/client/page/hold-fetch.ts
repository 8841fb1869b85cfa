import type { CsrfTokens } from './csrf-tokens';
import type { Gate } from './gate';
import {
  copyOf,
  isLeftAlone,
  isWrite,
  leavesPage,
  type HeaderList,
  type WriteCheck,
} from './held-call';
import { isOwnOrigin, stillMeaning, urlOf } from './origins';

type Arguments = [input: RequestInfo | URL, init?: RequestInit];

/** What a call asked for, taken before it leaves. */
interface Call {
  readonly url: string;
  readonly method: string;
  readonly headers: HeaderList;
  readonly signal: AbortSignal | null | undefined;
  /** Its arguments again, in the shapes that the caller chose, with the app's new CSRF token. */
  readonly again: () => Promise<Arguments>;
}

/** The fetch that was there may be the app's own wrapper, so it gets the caller's very arguments. */
export function holdFetch(gate: Gate, csrf: CsrfTokens, checkWrite: WriteCheck): void {
  const earlier = fetch;
  const send = (args: Arguments): Promise<Response> => earlier.apply(window, args);

  async function watch(args: Arguments, call: Call): Promise<Response> {
    const { url, method, headers, signal } = call;
    const writes = isWrite(method);
    const hold = gate.ticket(writes, url);
    csrf.note([...headers, ...urlOf(url).searchParams]);
    const { checked, onSuccess } = writes ? checkWrite(url) : {};
    if (checked) await checked;
    const response = await send((checked ?? csrf.hasRenewed()) ? await call.again() : args);
    // An earlier wrapper may answer with anything.
    if (!(response instanceof Response)) return response;
    if (response.ok) onSuccess?.();
    const header = (name: string): string | null => response.headers.get(name);
    const loginUrl = header('x-login-url');
    const mayBeDeadToken = response.status === 403 && writes && csrf.isUsed();
    if (!(loginUrl ?? mayBeDeadToken) || !isOwnOrigin(response.url)) return response;
    signal?.throwIfAborted();

    return new Promise((resolve, reject) => {
      const withdraw = hold(
        {
          isReplayable: mayBeDeadToken || header('x-login-replay') !== null,
          staysHeld: leavesPage(header),
          key: JSON.stringify([method, url, headers]),
          adopt: resolve,
          replay: (share) =>
            call
              .again()
              .then(send)
              .then((answer) => {
                share(() => answer.clone());
                resolve(answer);
              })
              .catch(reject),
          fail: () => resolve(response),
        },
        loginUrl,
      );
      signal?.addEventListener('abort', () => {
        withdraw();
        reject(signal.reason as Error);
      });
    });
  }

  window.fetch = new Proxy(earlier, {
    apply(_earlier, _self, args: Arguments) {
      let call;
      try {
        call = describe(args, csrf);
      } catch {
        // What is wrong with the arguments is for fetch to say.
      }
      return call ? watch(args, call) : send(args);
    },
  });
}

function describe(args: Arguments, { renewed }: CsrfTokens): Call | undefined {
  const [input, init] = args;
  const request = input instanceof Request ? input : undefined;
  const written = request?.url ?? (input as string | URL);
  const url = urlOf(written).href;
  const given = init?.headers ?? request?.headers;
  const headers: HeaderList = [...new Headers(given)];
  if (!isOwnOrigin(url) || isLeftAlone(headers)) return undefined;

  const saved = { ...init };
  const isPlain = given && !(Symbol.iterator in given);
  const savedHeaders: [string, unknown][] = isPlain ? Object.entries(given) : headers;
  const savedRequest = request?.clone();
  saved.body &&= copyOf(saved.body);
  if (saved.body instanceof ReadableStream) {
    // A stream can be read only once.
    const [first, second] = saved.body.tee();
    args[1] = { ...init, body: first };
    saved.body = second;
  }

  async function again(): Promise<Arguments> {
    const fields = savedHeaders.map(([name, value]): HeaderList[0] => [
      name,
      renewed(String(value)),
    ]);
    const next = { ...saved };
    next.body &&= copyOf(next.body, renewed);
    next.headers &&= isPlain ? Object.fromEntries(fields) : new Headers(fields);
    if (!savedRequest) return [renewed(stillMeaning(String(written), url)), next];

    const copy = savedRequest.clone();
    if (!init?.headers) for (const field of fields) copy.headers.set(...field);
    const isText = /json|urlencoded/.test(copy.headers.get('content-type') ?? '');
    const text = isText ? await copy.clone().text() : '';
    return [renewed(text) === text ? copy : new Request(copy, { body: renewed(text) }), next];
  }

  return {
    url,
    headers,
    again,
    method: init?.method ?? request?.method ?? 'GET',
    signal: init?.signal ?? request?.signal,
  };
}
