// Decides whether a middleware meets every request that reaches a route. In doubt, it does not.
import { comparablePath } from '../../lib/options/paths';
import { once } from '../../lib/values';
import type { Description, GuardDescription } from '../request/descriptions';
import { restAfter, type Layer } from '../compat/routers';
import { parametersIn, spelt, templatesOf, type Template } from './path-patterns';

/** A mount or a route, on the way from the app. */
export interface Stop {
  readonly layer: Layer;
  /** Text if it cannot be read. */
  readonly path: Template | string;
  /** What the app has written in its place. It is shown, but nothing is concluded from it. */
  readonly shown?: Template | undefined;
  /** The sub-app that is mounted here. */
  readonly app?: object;
}

/** One of our middlewares, outside the route that it may stand before. */
export interface Step {
  readonly above: readonly Stop[];
  readonly layer: Layer;
  /** For one that is mounted as a route. */
  readonly method?: string;
  readonly description: Description;
}

/** Stands for any value, since no mount path spells it. */
const ANY = '~0~';

export function covers(
  { above, layer, method = 'ALL', description }: Step,
  way: readonly Stop[],
  routeMethod: string,
): boolean {
  if (method !== 'ALL' && method !== routeMethod) return false;
  let shared = 0;
  while (shared < above.length && above[shared] === way[shared]) shared++;
  // A guard in an earlier router does meet the requests that pass through it, but its notes are for its own routes.
  if (description.notes && shared < above.length) return false;
  const { samples, oddSamples, hasGaps, isOpenEnded, lowerCase } = probeOf(way, shared);
  // Most steps belong to another router, which its path's first letters show.
  if (!readingOf(above[shared]?.layer ?? layer).starts.some((start) => lowerCase.startsWith(start)))
    return false;
  const layers = [...above.slice(shared).map((stop) => stop.layer), layer];
  if (layers.every((each) => readingOf(each).matchesAll)) return true;
  if ((isOpenEnded && !layers.every((each) => readingOf(each).isPlain)) || (hasGaps && layer.route))
    return false;
  const isMet = (path: string): boolean => restAfter(layers, path) !== undefined;
  return samples.every(isMet) && oddSamples().every(isMet);
}

/** Paths that stand for all those which lead along the rest of a way. */
interface Probe {
  readonly samples: readonly string[];
  /** The first of them. */
  readonly lowerCase: string;
  /** With doubled and trailing slashes. They are costly, and most routes never need them. */
  readonly oddSamples: () => readonly string[];
  /** They end where a path cannot be read. */
  readonly hasGaps: boolean;
  readonly isOpenEnded: boolean;
}

const probes = new WeakMap<readonly Stop[], Probe[]>();

function probeOf(way: readonly Stop[], from: number): Probe {
  const made = probes.get(way) ?? [];
  probes.set(way, made);
  if (made[from]) return made[from];
  const gap = way.findIndex(({ path }, index) => index >= from && typeof path === 'string');
  const hasGaps = gap >= 0;
  const known = way.slice(from, hasGaps ? gap : undefined);
  const templates = known.map(({ path }) => path as Template);
  const isOpenEnded = hasGaps || parametersIn(templates.flat()).length > 0;
  const samples = [...samplesOf(templates), ...inCapitals(known)];
  return (made[from] = {
    samples,
    oddSamples: once(() => withOddSlashes(known)),
    lowerCase: samples[0]?.toLowerCase() ?? '',
    hasGaps,
    isOpenEnded,
  });
}

interface Reading {
  readonly matchesAll: boolean;
  /** It has no pattern, so one value of a parameter speaks for all. */
  readonly isPlain: boolean;
  /** Each of its paths up to the first parameter, in lower case. */
  readonly starts: readonly string[];
}

const readings = new WeakMap<Layer, Reading>();

function readingOf(layer: Layer): Reading {
  const known = readings.get(layer);
  if (known) return known;
  const paths = templatesOf(layer);
  const templates = paths.filter((path) => typeof path !== 'string');
  const isRead = templates.length === paths.length;
  const reading = {
    matchesAll:
      !layer.route && templates.some((template) => template.every((part) => part === '/')),
    isPlain: isRead && !parametersIn(templates.flat()).some(({ isConstrained }) => isConstrained),
    starts: isRead
      ? templates.map(
          (template) =>
            spelt(template, () => ANY)
              .toLowerCase()
              .split(ANY)[0] ?? '',
        )
      : [''],
  };
  readings.set(layer, reading);
  return reading;
}

function samplesOf(templates: readonly Template[]): string[] {
  const whole = templates.flat();
  const samples = [ANY, `${ANY}/${ANY}/${ANY}`].map((long) =>
    spelt(whole, ({ isWildcard }) => (isWildcard ? long : ANY)),
  );
  return [...new Set(samples)];
}

/** A router may ignore letter case where the guard's own does not. */
function inCapitals(stops: readonly Stop[]): string[] {
  const pieces = stops.map(({ path }) => spelt(path as Template, () => ANY));
  return stops.flatMap(({ layer }, index) => {
    const capitals = pieces[index]?.toUpperCase() ?? '';
    const isReached = capitals !== pieces[index] && restAfter([layer], capitals) !== undefined;
    return isReached
      ? [
          spelt(
            pieces.map((piece, at) => (at === index ? capitals : piece)),
            () => ANY,
          ),
        ]
      : [];
  });
}

/** Express lets a doubled or a trailing slash through in places where the guard's own path may not match. */
function withOddSlashes(stops: readonly Stop[]): string[] {
  const spellings = (wildcard: string): string[] =>
    stops.map(({ path }) =>
      spelt(path as Template, ({ isWildcard }) => (isWildcard ? '\0' : ANY))
        .replace(/^\/$/, '')
        .replaceAll('\0', wildcard),
    );
  const pieces = spellings(ANY);
  const whole = pieces.join('');
  const odd = [
    ...pieces.map((_, index) => pieces.toSpliced(index, 0, '/').join('')),
    ...['/', '//', '///'].map((end) => whole + end),
    ...['/', `/${ANY}`, `${ANY}//${ANY}`].map((wildcard) => spellings(wildcard).join('')),
  ];
  const layers = stops.map(({ layer }) => layer);
  return [...new Set(odd)].filter(
    (path) => path !== whole && restAfter(layers, path) !== undefined,
  );
}

/** Whether `requireAuth({ except })` lets any request for this route through. */
export function isExcepted(
  { except }: GuardDescription,
  template: Template,
  loginPath: string,
): boolean {
  if (!except) return false;
  const WILD = '\0';
  const segments = (path: string): string[] => comparablePath(path).split('/').slice(1);
  const own = segments(spelt(template, ({ isWildcard }) => (isWildcard ? WILD : ANY)));

  function canMatch(path: string, includesBelow: boolean): boolean {
    const open = segments(path);
    for (const [index, segment] of open.entries()) {
      const mine = own[index] ?? '';
      if (mine.includes(WILD)) return true;
      if (mine !== segment && !mine.includes(ANY)) return false;
    }
    return includesBelow || own.length === open.length;
  }
  return canMatch(loginPath, false) || except.some((path) => canMatch(path, path !== '/'));
}
