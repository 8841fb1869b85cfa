import { IncomingMessage } from 'node:http';
import { isList, isRecord, type Uninferred } from '../values';

/** One value, or a list of them. */
export type OneOrMany<T> = T | readonly T[];

/** `parsed` options are checked by the code that reads them. */
type Kind = 'function' | 'boolean' | 'string' | 'count' | 'parsed';

/** Every option of a factory, with the kind of value it takes. */
export type OptionKinds<Options> = Readonly<Record<keyof Options, Kind>>;

const KINDS: Record<Kind, { wanted: string; accepts: (value: unknown) => boolean }> = {
  function: { wanted: 'a function', accepts: (value) => typeof value === 'function' },
  boolean: { wanted: 'true or false', accepts: (value) => typeof value === 'boolean' },
  string: { wanted: 'a non-empty string', accepts: isText },
  count: {
    wanted: 'a whole number of at least 1',
    accepts: (value) => Number.isSafeInteger(value) && Number(value) >= 1,
  },
  parsed: { wanted: 'anything', accepts: () => true },
};

export function isText(value: unknown): value is string {
  return typeof value === 'string' && value.trim() !== '';
}

export function setupError(owner: string, problem: string): TypeError {
  return new TypeError(`${owner}: ${problem}`);
}

/** Express calls a factory that was mounted uncalled with the request; the request would hang. */
export function refuseUncalled(owner: string, firstArgument: unknown): void {
  if (firstArgument instanceof IncomingMessage) {
    throw setupError(owner, `it was mounted without being called. Write ${owner}(...) instead.`);
  }
}

/** Refuses the options of a package that we replace, each with what to write instead. */
export function refuseReplaced(
  owner: string,
  options: unknown,
  advice: Readonly<Record<string, string>>,
): void {
  const name = isRecord(options) && Object.keys(options).find((key) => Object.hasOwn(advice, key));
  if (name) throw setupError(owner, `there is no option "${name}". ${String(advice[name])}`);
}

/** Refuses unknown, mistyped and missing options. Messages never quote a value: it may be a secret. */
export function checkOptions<Options extends object>(
  owner: string,
  options: Options | undefined,
  kinds: OptionKinds<Uninferred<Options>>,
  required: readonly (keyof Options & string)[] = [],
): void {
  refuseUncalled(owner, options);
  const given: unknown = options ?? {};
  const known: Readonly<Record<string, Kind>> = kinds;
  const names = Object.keys(known);
  if (!isRecord(given)) throw setupError(owner, `pass an object of options (${names.join(', ')}).`);

  for (const [name, value] of Object.entries(given)) {
    const kind = Object.hasOwn(known, name) ? known[name] : undefined;
    if (!kind) throw setupError(owner, `there is no option "${name}". ${suggest(name, names)}`);
    if (value !== undefined && !KINDS[kind].accepts(value)) {
      throw setupError(owner, `"${name}" must be ${KINDS[kind].wanted}.`);
    }
  }
  const missing = required.find((name) => given[name] === undefined);
  if (missing) throw setupError(owner, `"${missing}" is required, but it is undefined.`);
}

/** The options that `kinds` names, and the others. */
export function splitOptions<Options extends object, Name extends keyof Options>(
  options: Options,
  kinds: Readonly<Record<Name, Kind>>,
): [named: Pick<Options, Name>, others: Omit<Options, Name>] {
  const part = (isNamed: boolean): object =>
    Object.fromEntries(Object.entries(options).filter(([name]) => name in kinds === isNamed));
  return [part(true) as Pick<Options, Name>, part(false) as Omit<Options, Name>];
}

export function listOf<T>(value: OneOrMany<T> | undefined): T[] {
  if (value === undefined) return [];
  return isList(value) ? [...value] : [value];
}

export function textList(
  owner: string,
  name: string,
  value: OneOrMany<string> | undefined,
): string[] {
  const list = listOf(value);
  if (!list.every(isText)) {
    throw setupError(owner, `"${name}" must be a non-empty string or a list of them.`);
  }
  return list;
}

/** For an issuer or an audience. */
export function requiredTexts(
  owner: string,
  name: string,
  value: OneOrMany<string> | undefined,
): [string, ...string[]] {
  const [first, ...rest] = textList(owner, name, value);
  if (first === undefined) {
    throw setupError(
      owner,
      `"${name}" is required: without it, tokens meant for another service would pass.`,
    );
  }
  return [first, ...rest];
}

function suggest(name: string, names: readonly string[]): string {
  const typed = name.toLowerCase();
  const near = names.find((known) => isWithinEdits(typed, known.toLowerCase(), 2));
  return near ? `Did you mean "${near}"?` : `The options are ${names.join(', ')}.`;
}

function isWithinEdits(a: string, b: string, edits: number): boolean {
  if (a === '' || b === '') return a.length + b.length <= edits;
  if (a[0] === b[0]) return isWithinEdits(a.slice(1), b.slice(1), edits);
  return (
    edits > 0 &&
    (isWithinEdits(a.slice(1), b, edits - 1) ||
      isWithinEdits(a, b.slice(1), edits - 1) ||
      isWithinEdits(a.slice(1), b.slice(1), edits - 1))
  );
}
