import { METHODS } from 'node:http';
import { setupError } from '../options/check';
import { once } from '../values';
import type { DtoClass } from './nested-type';
import type { Plan } from './plan';
import { Planner } from './planner';

const OWNER = 'schemaOf';

/** Planning every rule first brings the mistakes of all groups out at setup. */
export function plansOf(
  Dto: DtoClass,
  groups: readonly string[],
  version: number | undefined,
): (method?: string) => Plan {
  const everyRule = new Planner({ groups: undefined, version });
  const whole = everyRule.planOf(Dto);
  const { groupsSeen, hasLateClasses } = everyRule;
  if (groupsSeen.size === 0 && !hasLateClasses) return () => whole;

  const planWith = (...more: string[]): Plan =>
    new Planner({ groups: [...groups, ...more], version }).planOf(Dto);
  const base = planWith();
  const canRun = (group: string): boolean => groups.includes(group) || METHODS.includes(group);
  if (base.fields.length === 0 && ![...groupsSeen].some(canRun)) {
    throw setupError(
      OWNER,
      `every rule of ${Dto.name} is in a group that is not asked for, so it would accept nothing. Set "groups" to one of: ${[...groupsSeen].join(', ')}.`,
    );
  }
  const byMethod = new Map(
    METHODS.filter((method) => hasLateClasses || groupsSeen.has(method)).map((method) => [
      method,
      once(() => planWith(method)),
    ]),
  );
  return (method = '') => byMethod.get(method)?.() ?? base;
}

/** Only a constructor with parameters is tried, since building an instance may have effects. */
export function refuseUnbuildable(Dto: DtoClass): void {
  try {
    if (Dto.length > 0) new Dto();
  } catch {
    throw setupError(
      OWNER,
      `new ${Dto.name}() throws, and each input starts as such an instance. Make the constructor's parameters optional.`,
    );
  }
}
