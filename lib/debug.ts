import type createDebug from 'debug';
import { once } from './values';

/** Speaks under `DEBUG=express-gatehouse`. */
export const debugLog = once(() => (require('debug') as typeof createDebug)('express-gatehouse'));

/** A length of time as a person would say it. */
export function roughly(milliseconds: number): string {
  const seconds = Math.floor(milliseconds / 1000);
  if (seconds < 120) return `${seconds} s`;
  if (seconds < 7_200) return `${Math.floor(seconds / 60)} min`;
  return seconds < 172_800
    ? `${Math.floor(seconds / 3_600)} h`
    : `${Math.floor(seconds / 86_400)} d`;
}

/** For a claim that is not what it should be. A stranger chose it, so it is cut short. */
export function mismatch(name: string, found: unknown, expected: unknown): string {
  const spell = (value: unknown): string =>
    [value ?? 'missing']
      .flat()
      .map((each) => (typeof each === 'string' || each instanceof RegExp ? each : typeof each))
      .join(' or ');
  return `${name} is ${spell(found).slice(0, 200)}, expected ${spell(expected)}`;
}
