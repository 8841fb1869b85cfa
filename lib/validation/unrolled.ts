import { DATE_TIME } from './convert';
import type { Field, Plan, Unrolled } from './plan';

/** Gives nothing where code generation is forbidden. No input ever reaches the generated text. */
export function unroll(plan: Plan): Unrolled | undefined {
  const { fields } = plan;
  const each = (step: (field: Field, n: number) => string): string => fields.map(step).join('\n');
  const source = `'use strict';
    const { Dto } = plan;
    ${each(declarations)}
    function hasOnlyKnownKeys(input) {
      for (const key in input) {
        if (${[...plan.byKey.keys()].map((key) => `key !== ${literal(key)} && `).join('')}true) return false;
      }
      return true;
    }
    return {
      hasOnlyKnownKeys,
      bindJson(binder, input, levels) {
        const target = new Dto();
        let value, read, loose, isExact;
        ${each((field, n) => bindStep(field, n, false))}
        return target;
      },
      bindText(binder, input, levels) {
        const target = new Dto();
        let value, read, loose, isExact = true;
        ${each((field, n) => bindStep(field, n, true))}
        return target;
      },
      checkJson(checker, object) {
        let value, index;
        ${each((field, n) => checkStep(field, n, false))}
      },
      checkText(checker, object) {
        let value, index;
        ${each((field, n) => checkStep(field, n, true))}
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

const literal = (text: string): string => JSON.stringify(text);

function declarations({ rules }: Field, n: number): string {
  const fastPaths = rules.map((_, r) => `, passes${n}_${r} = field${n}.rules[${r}].fastPath`);
  return `const field${n} = plan.fields[${n}], read${n} = field${n}.converter?.read${fastPaths.join('')};`;
}

function bindStep(field: Field, n: number, isText: boolean): string {
  if (!field.isBound) return '';
  const general = `loose = binder.bindField(plan, field${n}, input, target, levels, false, loose);`;
  if (field.transform ?? field.typedFor) return general;
  const cases = plainCases(field, n, isText).map(
    ([condition, result]) =>
      `if (${condition}) target[${literal(field.property)}] = ${result}; else `,
  );
  // A missing key may have been sent under another spelling.
  return `value = input[${literal(field.key)}];
    ${cases.join('')}if (value !== undefined || !(isExact ??= hasOnlyKnownKeys(input))) ${general}`;
}

/** The values that need nothing but a conversion, each as a condition and a result. */
function plainCases(field: Field, n: number, isText: boolean): [string, string][] {
  const { declaredType, converter } = field;
  if (declaredType === Buffer || field.collection) return [];
  const converts = converter && (isText || converter === DATE_TIME || declaredType !== undefined);
  if (field.isArray) {
    const isListOfText = `levels > 1 && Array.isArray(value) && value.findIndex((item) => typeof item !== 'string') < 0`;
    return converts ? [] : [[isListOfText, 'value.slice()']];
  }
  const text: [string, string] = converts
    ? [
        `typeof value === 'string' && (read = read${n}(value)) !== undefined && value.trim() === value && value !== ''`,
        'read',
      ]
    : [`typeof value === 'string'`, 'value'];
  if (declaredType !== undefined && declaredType !== Number) return [text];
  const isExactNumber = `typeof value === 'number' && Math.abs(value) <= ${Number.MAX_SAFE_INTEGER}`;
  return [text, [`typeof value === 'boolean' || (${isExactNumber})`, 'value']];
}

function checkStep(field: Field, n: number, isText: boolean): string {
  const general = `checker.checkField(plan, field${n}, object, undefined, false);`;
  const isPlain = field.rules.every(({ fastPath, condition }) => fastPath && !condition);
  if (!isPlain || field.nested || field.conditions.length > 0) return general;

  const steps = field.rules.map(({ each }, r) => {
    // Text that fails may be a blank box, which the general path knows what to do with.
    const fail = isText
      ? `${general} break field;`
      : `checker.fail(field${n}, field${n}.rules[${r}], object, value);`;
    if (!each) return `if (!passes${n}_${r}(value)) { ${fail} }`;
    return `for (index = 0; index < value.length; index++) {
      if (!passes${n}_${r}(value[index])) { ${fail} break; }
    }`;
  });
  return `field: {
    value = object[${literal(field.property)}];
    ${field.isOptional ? 'if (value === undefined || value === null) break field;' : ''}
    ${field.rules.some(({ each }) => each) ? `if (!Array.isArray(value)) { ${general} break field; }` : ''}
    ${steps.join('\n')}
  }`;
}
