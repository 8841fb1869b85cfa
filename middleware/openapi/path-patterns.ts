// Reads the paths of routes and mounts, as Express 4 and 5 write them.
import type { Layer } from '../compat/routers';

export interface Parameter {
  readonly name: string;
  readonly isWildcard?: boolean;
  /** It has a pattern of its own, and so does not match every value. */
  readonly isConstrained?: boolean;
}

/** One path, with no optional part left in it. */
export type Template = readonly (string | Parameter)[];

type Token = string | Parameter | { readonly optional: readonly Token[] };

/** Where each router keeps the path. */
interface PathFields {
  readonly rawPath?: unknown;
  readonly slash?: boolean;
  readonly regexp?: RegExp;
  readonly keys?: readonly { readonly name: string | number }[];
}

/** Every path that the layer matches. In place of one that cannot be read stands its text. */
export function templatesOf(layer: Layer): (Template | string)[] {
  const { rawPath, slash, regexp, keys = [] } = layer as PathFields;
  const written = layer.route?.path ?? rawPath;
  if (written === undefined && !regexp) return [slash ? [] : '(unknown path)'];
  if (written === undefined)
    return mountsIn(
      regexp as RegExp,
      keys.map(({ name }) => String(name)),
    );
  return ([written].flat(Infinity) as (string | RegExp)[]).flatMap(
    (path): (Template | string)[] => {
      const tokens =
        typeof path === 'string' && (regexp ? version4Tokens(path) : version5Tokens(path));
      return tokens ? expanded(tokens) : [String(path)];
    },
  );
}

const expanded = (tokens: readonly Token[]): Template[] =>
  tokens.reduce<Template[]>(
    (heads, token) => {
      const tails =
        typeof token === 'object' && 'optional' in token
          ? [[], ...expanded(token.optional)]
          : [[token]];
      return heads.flatMap((head) => tails.map((tail) => [...head, ...tail]));
    },
    [[]],
  );

function version5Tokens(path: string): Token[] {
  const open: Token[][] = [[]];
  for (const [whole, escaped, sign, plain, quoted] of path.matchAll(
    /\\(.)|([:*])(?:([$\p{ID_Continue}]+)|"([^"]*)")|./gsu,
  )) {
    if (whole === '{') open.push([]);
    else if (whole === '}') open.at(-2)?.push({ optional: open.pop() ?? [] });
    else
      open
        .at(-1)
        ?.push(
          sign ? { name: plain ?? quoted ?? '', isWildcard: sign === '*' } : (escaped ?? whole),
        );
  }
  return open[0] ?? [];
}

function version4Tokens(path: string): Token[] | undefined {
  const tokens: Token[] = [];
  let unnamed = 0;
  for (const [whole, before = '', name, pattern, isOptional] of path.matchAll(
    /([/.]?):(\w+)(\(.*?\))?(\?)?|./gs,
  )) {
    if (name) {
      const isWildcard = pattern === '(*)' || pattern === '(.*)';
      const parts = [
        before,
        { name, isWildcard, isConstrained: pattern !== undefined && !isWildcard },
      ];
      tokens.push(...(isOptional ? [{ optional: parts }] : parts));
    } else if (whole === '*') {
      const rest = { name: String(unnamed++), isWildcard: true };
      // `/files*` matches `/files`, and `/files/*` does not.
      tokens.push(tokens.length > 1 && tokens.at(-1) === '/' ? rest : { optional: [rest] });
    } else if (/[?+()[\]{}|^$\\]/.test(whole)) return undefined;
    else tokens.push(whole);
  }
  return tokens;
}

const MOUNT_END = '\\/?(?=\\/|$)';
/** An escaped character, a parameter's group, a wildcard, or any other character. */
const MOUNT_PART =
  /\\(\W)|\(\?:(?:\\([/.]))?\((\[\^[^\]]*\]\+\?|\(\?:\(\?![^)]*\)\.\)\+\?|[^()]*)\)\)(\?)?|(\(\.\*\))|./gs;

/** Express 4 keeps only the regular expression that it has made of a mount path, or of a list of them. */
function mountsIn(regexp: RegExp, names: string[]): (Template | string)[] {
  const paths = regexp.source.replace(/^\(\?:(.*)\)$/s, '$1').split(`${MOUNT_END}|`);
  if (!paths.at(-1)?.endsWith(MOUNT_END) || !paths.every((path) => path.startsWith('^')))
    return [String(regexp)];
  return paths.flatMap((path): (Template | string)[] => {
    const tokens: Token[] = [];
    for (const [whole, escaped, before = '', pattern, isOptional, wildcard] of path
      .slice(1)
      .replace(MOUNT_END, '')
      .matchAll(MOUNT_PART)) {
      if (pattern !== undefined || wildcard) {
        const isConstrained = pattern !== undefined && !/^(\[\^|\(\?:\(\?!).*\+\?$/.test(pattern);
        const parts = [
          before,
          { name: names.shift() ?? '', isWildcard: Boolean(wildcard), isConstrained },
        ];
        tokens.push(...(isOptional ? [{ optional: parts }] : parts));
      } else if (!escaped && /[?+*.()[\]{}|^$\\]/.test(whole)) return [String(regexp)];
      else tokens.push(escaped ?? whole);
    }
    return expanded(tokens);
  });
}

export const parametersIn = (template: Template): Parameter[] =>
  template.filter((part) => typeof part === 'object');

/** The path as text, without a doubled or a trailing slash. */
export function spelt(template: Template, spell: (parameter: Parameter) => string): string {
  const text = template.map((part) => (typeof part === 'string' ? part : spell(part))).join('');
  return `/${text}`.replace(/\/+/g, '/').replace(/(?<=.)\/$/, '');
}

export const asExpressPath = (template: Template): string =>
  spelt(template, ({ name, isWildcard }) =>
    isWildcard ? `*${name.replace(/^\d+$/, '')}` : `:${name}`,
  );

/** For a path that the app gives us, with `:id` or `{id}`. */
export const templateOf = (path: string): Template =>
  expanded(version5Tokens(path.replace(/{(\w+)}/g, ':$1')))[0] ?? [];
