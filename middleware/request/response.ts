import type { Request, Response } from 'express';
import { pathOf } from '../../lib/http/local-url';

const CONTENT_HEADERS = [
  'Content-Disposition',
  'Content-Encoding',
  'Content-Language',
  'Content-Length',
  'Content-Range',
  'Content-Type',
  'ETag',
  'Last-Modified',
  'Location',
];

/** Drops what described the answer that is being replaced. CORS and security headers stay. */
export function discardContent(res: Response): void {
  for (const name of CONTENT_HEADERS) res.removeHeader(name);
  res.statusMessage = '';
}

/** Without the query, which can hold a token. */
export function requestLine(req: Request): string {
  return `${req.method} ${pathOf(req.originalUrl)}`;
}

/** A request through a forward proxy names the whole URL, and `OPTIONS *` names none. */
export function requestPath({ originalUrl: url }: Request): string {
  if (url.startsWith('/')) return pathOf(url);
  return URL.canParse(url) ? new URL(url).pathname : '/';
}

/** What may happen when a response ends, in this order. */
const PHASES = [
  'notice',
  'await-login',
  'refusal-headers',
  'login-signal',
  'late-refusal',
  'save-session',
  'save-outer-session',
  'keep-answer',
] as const;

/** Calls `end` to go on, at once or later. */
type Step = (end: (...args: unknown[]) => void, args: unknown[]) => void;

/** A list in the order of the phases. A class and no literals, for the reason given at `EMPTY` in state.ts. */
class Steps {
  constructor(
    readonly position: number,
    readonly step: Step,
    readonly rest: Steps | undefined,
  ) {}
}

/** On the wrapper itself. In a WeakMap, they would keep each request alive too. */
const STEPS = Symbol('steps');

type Wrapper = ((...args: unknown[]) => Response) & { [STEPS]?: Steps };

/** The only wrapper of `res.end`. Of two steps in one phase, the later runs first. */
export function beforeEnd(res: Response, phase: (typeof PHASES)[number], step: Step): void {
  const present = Reflect.get(res, 'end') as Wrapper;
  // A wrapper that the app has put around ours may send the headers, so new steps go around that.
  const wrapper = present[STEPS] ? present : wrapEnd(res, present);
  wrapper[STEPS] = inserted(wrapper[STEPS], PHASES.indexOf(phase), step);
}

const inserted = (steps: Steps | undefined, position: number, step: Step): Steps =>
  steps && steps.position < position
    ? new Steps(steps.position, steps.step, inserted(steps.rest, position, step))
    : new Steps(position, step, steps);

function wrapEnd(res: Response, end: Wrapper): Wrapper {
  function run(steps: Steps | undefined, args: unknown[]): Response {
    if (steps) steps.step((...more) => run(steps.rest, more), args);
    else end.apply(res, args);
    return res;
  }
  const wrapper: Wrapper = (...args) => run(wrapper[STEPS], args);
  return (res.end = wrapper);
}

/** For a WebSocket, Socket.IO passes a stand-in that takes only headers, and other recipes pass `{}`. */
export function isWholeResponse(res: object | undefined): res is Response {
  return typeof (res as Partial<Response> | undefined)?.getHeaders === 'function';
}

/** `res.append`, which only Express has. */
export function appendCookie(res: Response, cookie: string): void {
  res.setHeader('Set-Cookie', [res.getHeader('Set-Cookie') ?? [], cookie].flat().map(String));
}
