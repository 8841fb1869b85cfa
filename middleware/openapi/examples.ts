// For a text with a pattern, the explorer makes up random characters unless it is given an example.
import { isList, isRecord } from '../../lib/values';

const BY_FORMAT: Partial<Record<string, string>> = {
  email: 'user@example.com',
  uri: 'https://example.com/',
  uuid: '3fa85f64-5717-4562-b3fc-2c963f66afa6',
  date: '2030-01-31',
  'date-time': '2030-01-31T09:00:00Z',
  time: '09:00:00',
};
const TEXTS = [
  'Some text',
  'example',
  'Example',
  'EXAMPLE',
  'Example-1',
  'abc',
  'ABC',
  '123',
  'a',
  'A',
  '1',
];

/** The explorer does not look into the choices of a date that may also be null. */
const formatIn = ({ format, anyOf }: Record<string, unknown>): unknown =>
  format ?? (isList(anyOf) && isRecord(anyOf[0]) ? formatIn(anyOf[0]) : undefined);

function exampleFor(schema: Record<string, unknown>): string | number | undefined {
  const {
    pattern,
    format,
    anyOf,
    minimum,
    maximum = 1,
    minLength = 0,
    maxLength = Infinity,
  } = schema;
  if (['examples', 'example', 'default', 'enum', 'const'].some((key) => key in schema))
    return undefined;
  // zod gives every integer this minimum, which the explorer would show.
  if (minimum === Number.MIN_SAFE_INTEGER && Number(maximum) >= 1) return 1;
  if (anyOf) return BY_FORMAT[String(formatIn(schema))];
  if (typeof pattern !== 'string') return undefined;
  try {
    const expression = new RegExp(pattern, 'u');
    return (
      [BY_FORMAT[String(format)] ?? [], TEXTS]
        .flat()
        // Short, because the app's pattern may be slow on a long text that it refuses.
        .map((text) => text.padEnd(Math.min(Number(minLength), 24), text))
        .find(
          (text) =>
            text.length >= Number(minLength) &&
            text.length <= Number(maxLength) &&
            expression.test(text),
        )
    );
  } catch {
    return undefined;
  }
}

/** A copy with readable examples, where one of ours fits. */
export function withExamples(node: unknown): unknown {
  if (isList(node)) return node.map(withExamples);
  if (!isRecord(node)) return node;
  const example = exampleFor(node);
  const entries = Object.entries(node).map(([key, value]) => [key, withExamples(value)] as const);
  return { ...Object.fromEntries(entries), ...(example && { examples: [example] }) };
}
