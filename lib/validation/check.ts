import type { ValidationArguments } from 'class-validator';
import { isList, isRecord, isThenable } from '../values';
import type { BindingNotes, Unreadable } from './bind';
import type { Issue, Path } from './issues';
import type { Field, Instance, Nested, Plan } from './plan';
import type { Reporting, Rule } from './rules';

/** What a custom rule receives: class-validator's arguments, and what the caller passed along. */
export interface RuleArguments extends ValidationArguments {
  readonly context: unknown;
}

export interface CheckSettings {
  readonly notes: Map<object, BindingNotes> | undefined;
  readonly isText: boolean;
  readonly maxErrors: number;
  readonly context: unknown;
}

const MAX_KEY_LENGTH = 100;

/** Runs the rules over bound instances, in class-validator's order. */
export class Checker {
  readonly issues: Issue[] = [];
  /** Async rules, to be run only if no other rule fails. */
  readonly deferred: (() => Promise<Issue | undefined>)[] = [];
  private readonly path: (string | number)[] = [];

  constructor(private readonly settings: CheckSettings) {}

  check(plan: Plan, object: Instance, partial = false): void {
    const notes = this.settings.notes?.get(object);
    if (plan.unrolled && !notes && !partial) {
      plan.unrolled.check(this, object);
      return;
    }
    for (const field of plan.fields) {
      this.checkField(field, object, object[field.property], notes?.unreadable.get(field), partial);
    }
    for (const key of notes?.unknownKeys.slice(0, this.settings.maxErrors) ?? []) {
      const name = key.slice(0, MAX_KEY_LENGTH);
      this.add({
        path: this.pathTo(name),
        errorCode: 'UnknownProperty',
        message: `property ${name} should not exist`,
      });
    }
  }

  checkField(
    field: Field,
    object: Instance,
    value: unknown,
    unreadable: Unreadable | undefined,
    partial: boolean,
  ): void {
    const isSkipped =
      value === undefined ? partial || field.isOptional : value === null && field.isOptional;
    if (this.isFull || (isSkipped && !unreadable)) return;
    for (const applies of field.conditions) if (!applies(object, value)) return;

    if (unreadable) {
      const { errorCode, complaint, index } = unreadable;
      const subject = index === undefined ? field.property : `each value in ${field.property}`;
      this.add({
        path: this.pathTo(field.key, index),
        errorCode,
        message: `${subject} ${complaint}`,
      });
    } else {
      this.runRules(field, object, value);
    }
  }

  private runRules(field: Field, object: Instance, value: unknown): void {
    const before = this.issues.length;
    for (const rule of field.rules) {
      if (rule.condition && !rule.condition(object, value)) continue;
      const { fastPath } = rule;
      if (!fastPath) this.runCustom(rule, field, object, value);
      else if (!(rule.each ? itemsOf(value).every((item) => fastPath(item)) : fastPath(value))) {
        this.add(
          issueOf(rule, this.argumentsFor(rule, field, object, value), this.pathTo(field.key)),
        );
      }
    }
    if (field.nested && value !== undefined) this.checkNested(field, field.nested, object, value);

    // A form cannot leave a text box out, so an optional one that may not be blank was not filled in.
    if (value === '' && this.settings.isText && field.isOptional && this.issues.length > before) {
      this.issues.length = before;
      Reflect.deleteProperty(object, field.property);
    }
  }

  private runCustom(rule: Rule, field: Field, object: Instance, value: unknown): void {
    const args = this.argumentsFor(rule, field, object, value);
    const path = this.pathTo(field.key);
    const run = (): unknown[] =>
      (rule.each ? itemsOf(value) : [value]).map((item) => rule.validate(item, args));
    const judge = (verdicts: unknown[]): Issue | undefined =>
      verdicts.every(Boolean) ? undefined : issueOf(rule, args, path);

    if (rule.isAsync) {
      // Skipped if the blank field was dropped meanwhile.
      const wasDropped = (): boolean => value === '' && object[field.property] === undefined;
      this.deferred.push(async () => (wasDropped() ? undefined : judge(await Promise.all(run()))));
      return;
    }
    const verdicts = run();
    if (verdicts.some(isThenable)) {
      rule.isAsync = true;
      const pending = Promise.all(verdicts);
      // Nobody awaits it if another rule fails.
      pending.catch(() => undefined);
      this.deferred.push(() => pending.then(judge));
      return;
    }
    const issue = judge(verdicts);
    if (issue) this.add(issue);
  }

  private checkNested(field: Field, nested: Nested, object: Instance, value: unknown): void {
    if (typeof value === 'object' && value !== null && field.isArray !== isList(value)) {
      const [errorCode, wanted] = field.isArray
        ? ['Array', 'an array']
        : ['Object', 'an object, not an array'];
      const path = this.pathTo(field.key);
      const isSaid = this.issues.at(-1)?.path.join() === path.join();
      if (!isSaid) this.add({ path, errorCode, message: `${field.property} must be ${wanted}` });
      return;
    }
    this.path.push(field.key);
    if (isList(value)) {
      for (let index = 0; index < value.length && !this.isFull; index++) {
        this.path.push(index);
        this.checkItem(field, nested, object, value[index]);
        this.path.pop();
      }
    } else {
      this.checkItem(field, nested, object, value);
    }
    this.path.pop();
  }

  private checkItem(field: Field, nested: Nested, parent: Instance, item: unknown): void {
    if (isRecord(item)) {
      const variant =
        nested.variants &&
        [...nested.variants.plans.values()].find(({ Dto }) => item.constructor === Dto);
      this.check(variant ?? nested.plan, item);
    } else if (isList(item)) {
      this.add({
        path: [...this.path],
        errorCode: 'Object',
        message: `each value in ${field.property} must be an object, not an array`,
      });
    } else {
      this.add(issueOf(nested, this.argumentsFor(nested, field, parent, item), [...this.path]));
    }
  }

  private argumentsFor(
    { constraints }: Reporting,
    { property }: Field,
    object: Instance,
    value: unknown,
  ): RuleArguments {
    const targetName = (object.constructor as { name?: string } | undefined)?.name ?? '';
    return { targetName, property, object, value, constraints, context: this.settings.context };
  }

  private pathTo(key: string, index?: number): Path {
    return index === undefined ? [...this.path, key] : [...this.path, key, index];
  }

  private get isFull(): boolean {
    return this.issues.length >= this.settings.maxErrors;
  }

  private add(issue: Issue): void {
    if (!this.isFull) this.issues.push(issue);
  }
}

function issueOf(
  { message, errorCode, status }: Reporting,
  args: ValidationArguments,
  path: Path,
): Issue {
  return { path, errorCode, message: message(args), ...(status !== undefined && { status }) };
}

/** As in class-validator, `each` on something that is no collection checks the thing itself. */
function itemsOf(value: unknown): readonly unknown[] {
  if (isList(value)) return value;
  return value instanceof Set || value instanceof Map
    ? [...(value.values() as Iterable<unknown>)]
    : [value];
}
