import type { Cause } from './cause';

/** A user's id; `null` for nobody; `undefined` where it could not be found out. */
export type Owner = string | null | undefined;

export interface HeldCall {
  /** The server has said that its handler did not run. */
  readonly isReplayable?: boolean;
  /** Its failure would leave the page or end a stream, so only the user's own call is failed. */
  readonly staysHeld?: boolean;
  /** Reads with the same key are sent once, and the others `adopt` what that one shares. */
  readonly key?: string;
  readonly adopt?: (answer: never) => void;
  /** Settles once the second answer has begun. */
  readonly replay: (share: (copy: () => unknown) => void) => Promise<unknown>;
  /** Hands the caller its original failure. */
  readonly fail?: () => void;
}

/**
 * Holds a call that was refused, and returns the function that withdraws it. Without a login URL
 * the refusal may have another cause, so the session is checked first.
 */
export type Hold = (call: HeldCall, loginUrl: string | null, cause?: Cause) => () => void;

export interface Waiting extends HeldCall {
  readonly isWrite: boolean;
  readonly position: number;
  readonly owner: Promise<Owner>;
  readonly cause: Cause;
  isOver?: boolean;
}

/**
 * Call it before a write. Mostly the user is known to be the page's, and nothing waits. `checked`
 * rejects if that cannot be found out, and never settles if the user is another.
 */
export type WriteCheck = (url: string) => {
  readonly checked: Promise<unknown> | undefined;
  readonly onSuccess: () => void;
};

export const isWrite = (method: string): boolean => !/^(get|head|options)$/i.test(method);

export type HeaderList = [name: string, value: string][];

/** A login does not renew the caller's own header, and nobody waits for a prefetch. */
export const isLeftAlone = (headers: HeaderList): boolean =>
  headers.some(([name, value]) =>
    /^authorization$|pre(fetch|load)/i.test(/purpose$|^x-moz$/i.test(name) ? value : name),
  );

/** htmx and Turbo answer a refusal by going to the login page. */
export const leavesPage = (header: (name: string) => string | null): boolean =>
  header('hx-redirect') !== null || /html/.test(header('content-type') ?? '');

export type Body = BodyInit | Document | null | undefined;

/** A copy, since the caller may reuse its object, with `change` applied to each text in it. */
export function copyOf<Given extends Body>(body: Given, change = (text: string) => text): Given {
  if (typeof body === 'string') return change(body) as Given;
  if (!(body instanceof FormData || body instanceof URLSearchParams)) return body;
  const copy = body instanceof FormData ? new FormData() : new URLSearchParams();
  body.forEach((value, name) =>
    copy.append(name, (typeof value === 'string' ? change(value) : value) as string),
  );
  return copy as Given;
}
