import { isRecord } from '../values';

/** A body's field in any letter case. The exact spelling wins. */
export function fieldOf(body: unknown, name: string): unknown {
  if (!isRecord(body)) return undefined;
  if (Object.hasOwn(body, name)) return body[name];
  const values = Object.keys(body)
    .filter((key) => key.toLowerCase() === name.toLowerCase())
    .map((key) => body[key]);
  return values.length > 1 ? values : values[0];
}
