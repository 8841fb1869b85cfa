import type { Instance, Plan } from './plan';

/** A new instance, whose properties are the class's defaults. */
export function defaultsOf({ Dto }: Plan): Instance {
  try {
    return new Dto() as Instance;
  } catch {
    // A class that only an app's `@Transform` builds may need arguments.
    return {};
  }
}

export function resetTo(defaults: Instance, object: Instance, property: string): void {
  if (defaults[property] !== undefined) object[property] = defaults[property];
  // eslint-disable-next-line @typescript-eslint/no-dynamic-delete -- it must throw for a frozen object
  else delete object[property];
}

/**
 * Takes from an instance that the app built what its class has no rule for. Gives the keys that must
 * have come from the input, which a default that differs each time, such as a new id, cannot show.
 */
export function stripUndeclared(plan: Plan, object: Instance): string[] {
  const others = Object.keys(object).filter(
    (key) => !plan.fields.some(({ property }) => property === key),
  );
  if (others.length === 0) return others;
  const [defaults, again] = [defaultsOf(plan), defaultsOf(plan)];
  const sent = others.filter(
    (key) => object[key] !== defaults[key] && defaults[key] === again[key],
  );
  for (const key of others)
    resetTo(Object.hasOwn(defaults, key) ? defaults : NO_DEFAULTS, object, key);
  return sent;
}

export const NO_DEFAULTS = Object.create(null) as Instance;
