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

function exampleFor(schema: Record<string, unknown>): string | undefined {
  const { pattern, format, minLength = 0, maxLength = Infinity } = schema;
  if (
    typeof pattern !== 'string' ||
    ['examples', 'example', 'default', 'enum', 'const'].some((key) => key in schema)
  )
    return undefined;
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

/** A copy in which each pattern has a readable example, where one of ours fits it. */
export function withExamples(node: unknown): unknown {
  if (isList(node)) return node.map(withExamples);
  if (!isRecord(node)) return node;
  const example = exampleFor(node);
  const entries = Object.entries(node).map(([key, value]) => [key, withExamples(value)] as const);
  return { ...Object.fromEntries(entries), ...(example && { examples: [example] }) };
}
