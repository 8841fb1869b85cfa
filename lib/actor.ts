// Who is behind the audit events of a call, however deep they arise.
import { AsyncLocalStorage } from 'node:async_hooks';
import { idText, type UserId } from './identity';
import type { Awaitable } from './values';

interface Scope {
  readonly id: string;
  /** Only the events about this user are the actor's. */
  readonly onlyFor: string | undefined;
  isOpen: boolean;
}

const current = new AsyncLocalStorage<Scope>();
let open = 0;

/** Gives the function that runs work in the scope, and the one that ends the scope. */
export function openActor(
  id: string,
  onlyFor?: string,
): [run: <Result>(work: () => Result) => Result, close: () => void] {
  const scope = { id, onlyFor, isOpen: true };
  open++;
  function close(): void {
    // A connection that was made in the scope keeps it, and would lend it to other requests.
    scope.isOpen = false;
    // While it is on, it slows every promise of the process.
    if (--open === 0) current.disable();
  }
  return [(work) => current.run(scope, work), close];
}

export function actorFor(userId: unknown): { id: string } | undefined {
  const scope = current.getStore();
  return scope?.isOpen && (scope.onlyFor ?? userId) === userId ? { id: scope.id } : undefined;
}

/**
 * Names that user as the `actor` of every audit event that `work` causes.
 *
 * @example
 * await withActor(req.identity.id, () => accounts.disable(req.params.id));
 */
export async function withActor<Result>(
  actorId: UserId,
  work: () => Awaitable<Result>,
): Promise<Result> {
  const [run, close] = openActor(idText(actorId));
  try {
    return await run(work);
  } finally {
    close();
  }
}
