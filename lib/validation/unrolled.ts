import { DATE_TIME } from './convert';
import type { Field, Plan, Unrolled } from './plan';

/** Gives nothing where code generation is forbidden. No input ever reaches the generated text. */
export function unroll(plan: Plan): Unrolled | undefined {
  const { fields } = plan;
  const source = `'use strict';
    ${fields.map(declarations).join('\n')}
    return {
      bind(binder, input, levels) {
        const target = new plan.Dto();
        let value, loose;
        ${fields.map(bindStep).join('\n')}
        return target;
      },
      check(checker, object) {
        let value;
        ${fields.map(checkStep).join('\n')}
      },
    };`;
  try {
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- the text is built from the class alone
    return (new Function('plan', source) as (plan: Plan) => Unrolled)(plan);
  } catch (error) {
    if ((error as Error).name === 'EvalError') return undefined;
    throw error;
  }
}

function declarations({ rules }: Field, n: number): string {
  const fastPaths = rules.map((_, r) => `, rule${n}_${r} = field${n}.rules[${r}].fastPath`);
  return `const field${n} = plan.fields[${n}]${fastPaths.join('')};`;
}

function bindStep(field: Field, n: number): string {
  if (!field.isBound) return '';
  const general = `loose = binder.bindField(plan, field${n}, input, target, levels, false, loose);`;
  if (field.transform || field.declaredType !== undefined || field.converter === DATE_TIME)
    return general;
  return `value = input[${JSON.stringify(field.key)}];
    if (typeof value === 'string' || typeof value === 'boolean' ||
        (typeof value === 'number' && Math.abs(value) <= ${Number.MAX_SAFE_INTEGER})) {
      target[${JSON.stringify(field.property)}] = value;
    } else ${general}`;
}

function checkStep(field: Field, n: number): string {
  const general = `checker.checkField(field${n}, object, value, undefined, false);`;
  const read = `value = object[${JSON.stringify(field.property)}];`;
  const isPlain = field.rules.every(
    ({ fastPath, each, condition }) => fastPath && !each && !condition,
  );
  if (!isPlain || field.nested || field.conditions.length > 0) return read + general;
  const passes = [
    'value !== undefined',
    'value !== null',
    ...field.rules.map((_, r) => `rule${n}_${r}(value)`),
  ];
  return `${read} if (!(${passes.join(' && ')})) ${general}`;
}
