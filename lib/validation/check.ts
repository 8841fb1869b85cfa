import type { ValidationArguments } from 'class-validator';
import { isList, isRecord, isThenable } from '../values';
import { DECIMAL, INTEGER } from './convert';
import { defaultsOf, resetTo } from './defaults';
import { dropBlanks } from './form-values';
import { shortKey, type Issue, type Path } from './issues';
import { isPlainObject } from './plain-data';
import type { Field, Instance, Nested, Plan } from './plan';
import type { Reporting } from './reporting';
import type { Rule } from './rules';
import { conditionsApply, type BindingNotes, type Unreadable } from './unreadable';

/** What a custom rule receives: class-validator's arguments, and what the caller passed along. */
export interface RuleArguments extends ValidationArguments {
  readonly context: unknown;
}

export interface CheckSettings {
  readonly notes: Map<object, BindingNotes> | undefined;
  readonly isText: boolean;
  readonly maxErrors: number;
  readonly context: unknown;
  readonly withParams: boolean;
}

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
      if (this.settings.isText) plan.unrolled.checkText(this, object);
      else plan.unrolled.checkJson(this, object);
      return;
    }
    for (const field of plan.fields) this.checkField(plan, field, object, notes, partial);
    for (const key of notes?.unknownKeys.slice(0, this.settings.maxErrors) ?? []) {
      const name = shortKey(key);
      this.complain(
        this.pathTo(name),
        name,
        'UnknownProperty',
        `property ${name} should not exist`,
      );
    }
  }

  /** For a list at the root of the input. */
  checkList(plan: Plan, items: readonly unknown[], partial: boolean): void {
    for (let index = 0; index < items.length && !this.isFull; index++) {
      const item = items[index];
      this.path.push(index);
      if (isRecord(item)) this.check(plan, item, partial);
      else this.complain([index], '', 'Object', 'each value in the input must be an object');
      this.path.pop();
    }
  }

  checkField(
    plan: Plan,
    field: Field,
    object: Instance,
    notes: BindingNotes | undefined,
    partial: boolean,
  ): void {
    if (this.isFull) return;
    const { issues, deferred } = this;
    const [issuesBefore, deferredBefore] = [issues.length, deferred.length];
    const unreadable = notes?.unreadable.get(field);
    if (!notes || !unreadable) this.runRules(field, object, partial);
    else if (conditionsApply(field, object, notes))
      this.reportUnreadable(field, object, unreadable.reason, unreadable.sent);

    const hasFailedAsText = this.settings.isText && issues.length > issuesBefore;
    if (
      hasFailedAsText &&
      dropBlanks(plan, field, object, { partial, wasBlank: notes?.blank.has(field) })
    ) {
      issues.length = issuesBefore;
      deferred.length = deferredBefore;
      this.runRules(field, object, partial);
    }
  }

  fail(field: Field, rule: Reporting, object: Instance, value: unknown): void {
    if (this.isFull) return;
    const path = this.pathTo(field.key);
    const namesType =
      !rule.isOwn.message && (rule.errorCode === 'Int' || rule.errorCode === 'Number');
    if (
      !namesType &&
      isNumberAsText(field, value) &&
      this.issues.at(-1)?.path.join() !== path.join()
    ) {
      const { property, converter } = field;
      const subject = isList(value) ? `each value in ${property}` : property;
      const errorCode = converter === INTEGER ? 'Int' : 'Number';
      this.complain(path, property, errorCode, `${subject} must be a number, not text`);
    }
    this.add(this.issueOf(rule, this.argumentsFor(rule, field, object, value), path));
  }

  private runRules(field: Field, object: Instance, partial: boolean): void {
    const value = object[field.property];
    if (value === undefined ? partial || field.isOptional : value === null && field.isOptional)
      return;
    for (const applies of field.conditions) if (!applies(object, value)) return;

    for (const rule of field.rules) {
      if (rule.condition && !rule.condition(object, value)) continue;
      const { fastPath } = rule;
      if (!fastPath) this.runCustom(rule, field, object, value);
      else if (!(rule.each ? itemsOf(value).every((item) => fastPath(item)) : fastPath(value)))
        this.fail(field, rule, object, value);
    }
    if (field.nested && value !== undefined) this.checkNested(field, field.nested, object, value);
  }

  private runCustom(rule: Rule, field: Field, object: Instance, value: unknown): void {
    const args = this.argumentsFor(rule, field, object, value);
    const path = this.pathTo(field.key);
    const run = (): unknown[] =>
      (rule.each ? itemsOf(value) : [value]).map((item) => rule.validate(item, args));
    const judge = (verdicts: unknown[]): Issue | undefined =>
      verdicts.every(Boolean) ? undefined : this.issueOf(rule, args, path);

    if (rule.isAsync) {
      this.deferred.push(async () => judge(await Promise.all(run())));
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
    const isMany = isList(value) || value instanceof Set;
    if (value instanceof Map) {
      this.path.push(field.key);
      for (const [key, item] of value) this.checkItemAt(shortKey(key), field, nested, object, item);
      this.path.pop();
    } else if (typeof value === 'object' && value !== null && field.isArray !== isMany) {
      const path = this.pathTo(field.key);
      const isSaid = this.issues.at(-1)?.path.join() === path.join();
      if (!isSaid) this.complain(path, field.property, ...wrongShape(field, object));
    } else if (isMany) {
      this.path.push(field.key);
      this.checkItems(field, nested, object, itemsOf(value));
      this.path.pop();
    } else {
      this.checkItemAt(field.key, field, nested, object, value);
    }
  }

  private checkItems(
    field: Field,
    nested: Nested,
    parent: Instance,
    items: readonly unknown[],
  ): void {
    for (let index = 0; index < items.length && !this.isFull; index++)
      this.checkItemAt(index, field, nested, parent, items[index]);
  }

  private checkItemAt(
    key: string | number,
    field: Field,
    nested: Nested,
    parent: Instance,
    item: unknown,
  ): void {
    this.path.push(key);
    if (isRecord(item)) {
      this.checkInstance(field, nested, item);
    } else if (!isList(item)) {
      this.add(
        this.issueOf(nested, this.argumentsFor(nested, field, parent, item), [...this.path]),
      );
    } else if (field.holdsLists) {
      this.checkItems(field, nested, parent, item);
    } else {
      const message = `each value in ${field.property} must be an object, not an array`;
      const advice = `if it is meant to hold lists, add @IsArray({ each: true }) to ${classNameOf(parent)}.${field.property}`;
      this.complain([...this.path], field.property, 'Object', `${message} (${advice})`);
    }
    this.path.pop();
  }

  private checkInstance({ plan: declared, variants }: Field, nested: Nested, item: Instance): void {
    const isDeclared = declared && (item.constructor === declared.Dto || isPlainObject(item));
    const plan = isDeclared ? declared : (nested.planOfInstance(item) ?? declared);
    if (!plan) return;
    this.check(plan, item);
    if (variants?.dropsProperty) resetTo(defaultsOf(plan), item, variants.property);
  }

  private reportUnreadable(
    field: Field,
    object: Instance,
    reason: Unreadable,
    sent: unknown,
  ): void {
    const { property, typeRule: rule } = field;
    const subject = reason.path.length === 0 ? property : `each value in ${property}`;
    const path = [...this.pathTo(field.key), ...reason.path];
    this.add({
      path,
      errorCode: rule?.isOwn.errorCode ? rule.errorCode : reason.errorCode,
      message: rule?.isOwn.message
        ? rule.message(this.argumentsFor(rule, field, object, sent))
        : `${subject} ${reason.complaint}`,
      ...(rule?.status !== undefined && { status: rule.status }),
      ...(this.settings.withParams && { params: rule?.params ?? { property } }),
    });
  }

  private issueOf(rule: Reporting, args: ValidationArguments, path: Path): Issue {
    const issue = { path, errorCode: rule.errorCode, message: rule.message(args) };
    if (rule.status !== undefined) Object.assign(issue, { status: rule.status });
    return this.settings.withParams ? Object.assign(issue, { params: rule.params }) : issue;
  }

  private complain(path: Path, property: string, errorCode: string, message: string): void {
    this.add({
      path,
      errorCode,
      message,
      ...(this.settings.withParams && { params: { property } }),
    });
  }

  private argumentsFor(
    { constraints }: Reporting,
    { property }: Field,
    object: Instance,
    value: unknown,
  ): RuleArguments {
    return {
      targetName: classNameOf(object),
      property,
      object,
      value,
      constraints,
      context: this.settings.context,
    };
  }

  private pathTo(key: string): Path {
    return this.path.length === 0 ? [key] : [...this.path, key];
  }

  private get isFull(): boolean {
    return this.issues.length >= this.settings.maxErrors;
  }

  private add(issue: Issue): void {
    if (!this.isFull) this.issues.push(issue);
  }
}

/** Such as `"3"` in JSON. It fails every rule about numbers, whose messages then speak of its range. */
function isNumberAsText({ converter }: Field, value: unknown): boolean {
  if (converter !== INTEGER && converter !== DECIMAL) return false;
  return itemsOf(value).some(
    (item) => typeof item === 'string' && converter.read(item.trim()) !== undefined,
  );
}

function classNameOf(object: Instance): string {
  return (object.constructor as { name?: string } | undefined)?.name ?? '';
}

function wrongShape(
  { property, isArray, isGuessed }: Field,
  object: Instance,
): [errorCode: string, message: string] {
  const advice = (meant: string, decorator: string): string =>
    isGuessed
      ? ` (if it is meant to be ${meant}, add ${decorator} to ${classNameOf(object)}.${property})`
      : '';
  return isArray
    ? ['Array', `${property} must be an array${advice('one object', '@IsObject()')}`]
    : ['Object', `${property} must be an object, not an array${advice('a list', '@IsArray()')}`];
}

/** As in class-validator, `each` on something that is no collection checks the thing itself. */
function itemsOf(value: unknown): readonly unknown[] {
  if (isList(value)) return value;
  return value instanceof Set || value instanceof Map
    ? [...(value.values() as Iterable<unknown>)]
    : [value];
}
