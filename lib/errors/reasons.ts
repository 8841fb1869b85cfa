import { isRecord } from '../values';
import { ValidationException } from './exceptions';
import type { HttpError } from './http-error';

const MAX_CAUSES = 5;

// Beside the error and not on it, because some error handlers send every field to the client.
const reasons = new WeakMap<object, string>();

/** Notes, for the developer alone, what led to a refusal. It must hold no secret. */
export function because<Refusal extends object>(refusal: Refusal, reason: string): Refusal {
  reasons.set(refusal, reason);
  return refusal;
}

/** The noted reason, or else the messages of the error's causes. */
export function causeOf(error: unknown): string | undefined {
  if (!isRecord(error)) return undefined;
  const messages: string[] = [];
  for (let link = error.cause; isRecord(link) && messages.length < MAX_CAUSES; link = link.cause)
    messages.push(String(link.message));
  return reasons.get(error) ?? (messages.join(': ') || undefined);
}

/** For a log: no field's message, which may quote its value, and no cause that we did not write. */
export function reasonOf(refusal: HttpError): string {
  if (refusal instanceof ValidationException)
    return refusal.errors.map((each) => `${each.fieldName} fails ${each.errorCode}`).join(', ');
  return reasons.get(refusal) ?? refusal.message;
}
