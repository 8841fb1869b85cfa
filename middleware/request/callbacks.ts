import { asError } from '../../lib/errors/recognise';

export type Done<T = void> = (error?: unknown, result?: T) => void;

/** Awaits a Node-style call, such as `req.session.save` or `req.login`. */
export function completion(start: (done: Done) => unknown): Promise<void> {
  return new Promise((resolve, reject) => {
    start((error) => (error ? reject(asError(error)) : resolve()));
  });
}

/** Calls back outside the promise, so that what the callback throws goes to `onThrow`, once. */
export function callBack<T>(
  work: Promise<T>,
  done: Done<T> | undefined,
  onThrow: (error: unknown) => void,
): void {
  work
    .then(
      (result) => done?.(undefined, result),
      (error: unknown) => done?.(asError(error)),
    )
    .catch((thrown: unknown) => onThrow(asError(thrown)));
}
