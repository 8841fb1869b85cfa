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
] as const;

/** Calls `end` to go on, at once or later. */
type Step = (end: (...args: unknown[]) => void, args: unknown[]) => void;

const stepsOf = new WeakMap<object, { position: number; step: Step }[]>();

/** The only wrapper of `res.end`. Of two steps in one phase, the later runs first. */
export function beforeEnd(res: Response, phase: (typeof PHASES)[number], step: Step): void {
  // A wrapper that the app has put around ours may send the headers, so new steps go around that.
  const steps = stepsOf.get(Reflect.get(res, 'end')) ?? wrapEnd(res);
  steps.unshift({ position: PHASES.indexOf(phase), step });
  steps.sort((a, b) => a.position - b.position);
}

function wrapEnd(res: Response): { position: number; step: Step }[] {
  const steps: { position: number; step: Step }[] = [];
  const end = res.end.bind(res) as (...args: unknown[]) => void;
  function run([first, ...rest]: typeof steps, args: unknown[]): Response {
    if (first) first.step((...next) => run(rest, next), args);
    else end(...args);
    return res;
  }
  const wrapper = (...args: unknown[]): Response => run(steps, args);
  stepsOf.set((res.end = wrapper), steps);
  return steps;
}

/** For a WebSocket, Socket.IO passes a stand-in that takes only headers, and other recipes pass `{}`. */
export function isWholeResponse(res: object | undefined): res is Response {
  return typeof (res as Partial<Response> | undefined)?.getHeaders === 'function';
}

/** `res.append`, which only Express has. */
export function appendCookie(res: Response, cookie: string): void {
  res.setHeader('Set-Cookie', [res.getHeader('Set-Cookie') ?? [], cookie].flat().map(String));
}
