// Reads one part of an identity from a token: by a claim's name, or by the app's function.
import { types } from 'node:util';
import { isText, listOf, setupError, type OneOrMany } from '../options/check';
import { deepFreeze, isList, isRecord, isThenable } from '../values';

type Holder = Readonly<Record<string, unknown>>;
type Reader = (claims: Holder) => unknown;

export interface Kind {
  readonly name: string;
  readonly fits: (value: unknown) => boolean;
}

const isString = (value: unknown): boolean => typeof value === 'string';

export const TEXT: Kind = { name: 'a string', fits: isString };
export const ID: Kind = {
  name: 'a string or a number',
  fits: (value) => isString(value) || Number.isFinite(value),
};
export const NAMES: Kind = {
  name: 'a string or a list of strings',
  fits: (value) => (isList(value) ? value.every(isString) : isString(value)),
};

const NO_WAITING = 'It must answer at once. Look things up in "loadUser" or in a guard.';

/** Makes the function that gives the value of each source, in order. */
export function partReader(
  owner: string,
  part: string,
  kind: Kind,
  sources: OneOrMany<string | Reader>,
): (claims: Holder) => unknown[] {
  const readers = listOf(sources).map((source): Reader => {
    if (isText(source)) return (claims) => claimAt(claims, source);
    if (typeof source !== 'function') {
      throw setupError(
        owner,
        `"${part}" must be a non-empty string, a function of the claims, or a list of them.`,
      );
    }
    if (types.isAsyncFunction(source))
      throw setupError(owner, `"${part}" is an async function. ${NO_WAITING}`);
    return checked(`${owner}: the function for "${part}"`, kind, source);
  });
  return (claims) => readers.map((read) => read(claims));
}

/**
 * The token is genuine, so a failure is the app's: a logged 500. A 401 would hide the cause, and
 * send the client for another token that fails in the same way.
 */
function checked(who: string, kind: Kind, read: Reader): Reader {
  return (claims) => {
    let value: unknown;
    try {
      // Frozen first, because "exp" is read afterwards to decide how long the answer is cached.
      value = read(deepFreeze(claims));
    } catch (cause) {
      const reason = String(isRecord(cause) ? cause.message : cause);
      throw new Error(
        `${who} threw "${reason}". It gets a frozen object, in which a claim may be missing.`,
        { cause },
      );
    }
    if (value === undefined || value === null || value === false) return undefined;
    if (kind.fits(value)) return value;
    // A rejection that nobody handles would end the process.
    for (const each of [value].flat()) if (isThenable(each)) each.then(undefined, () => undefined);
    if (isThenable(value)) throw new TypeError(`${who} returned a promise. ${NO_WAITING}`);
    throw new TypeError(
      `${who} must return ${kind.name}, or nothing. It returned: ${typeOf(value)}.`,
    );
  };
}

/** The value itself may be personal, so it stays out of the log. */
const typeOf = (value: unknown): string =>
  isList(value)
    ? `a list of ${[...new Set(value.map(typeOf))].join(' and ') || 'nothing'}`
    : typeof value;

function claimAt(holder: unknown, path: string): unknown {
  if (!isRecord(holder)) return undefined;
  if (Object.hasOwn(holder, path)) return holder[path];
  for (let dot = path.lastIndexOf('.'); dot > 0; dot = path.lastIndexOf('.', dot - 1)) {
    const head = path.slice(0, dot);
    if (Object.hasOwn(holder, head)) return claimAt(holder[head], path.slice(dot + 1));
  }
  return undefined;
}
