import { inspect } from 'node:util';

/** A message may cut a long value short, so only its start is looked for. */
const START_LENGTH = 12;
/** A shorter value, such as `a`, is in most sentences by chance. It counts only as a whole word. */
const MIN_LENGTH_INSIDE_WORDS = 4;

/** Whether `message` holds `value`, or a value inside it, as it is or escaped. */
export function quotesValue(message: string, value: unknown): boolean {
  const text = message.toLowerCase();
  try {
    return textsIn(value)
      .flatMap((each) => [each, JSON.stringify(each).slice(1, -1), inspect(each).slice(1, -1)])
      .some((quote) => holds(text, quote.toLowerCase()));
  } catch {
    // A value that holds itself cannot be searched.
    return true;
  }
}

function textsIn(value: unknown): string[] {
  const texts = value instanceof Date ? [String(value)] : [];
  JSON.stringify(value, (_, each: unknown) => {
    if (typeof each !== 'string' && typeof each !== 'number' && typeof each !== 'bigint')
      return each;
    texts.push(String(each));
    return null;
  });
  return texts.map((each) => each.trim().slice(0, START_LENGTH)).filter((each) => each !== '');
}

function holds(text: string, quote: string): boolean {
  if (quote.length >= MIN_LENGTH_INSIDE_WORDS) return text.includes(quote);
  const literal = quote.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
  return new RegExp(`(?<![a-z0-9])${literal}(?![a-z0-9])`).test(text);
}
