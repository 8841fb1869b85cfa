import type { RuleParams } from '../errors/http-error';
import { isList, isRecord, pascalCase } from '../values';
import type { AnyIssue } from './field-errors';
import type { Path } from './issues';
import { quotesValue } from './quoted-values';
import { errorCodeOf } from './reporting';

type Thrown = Record<string, unknown>;

/** One rule that a Mongoose document or a Sequelize instance broke. */
interface BrokenRule {
  readonly path: Path;
  readonly rule: string;
  readonly params: RuleParams;
  /** The app's own words, if it gave any. */
  readonly message: string | undefined;
  readonly value: unknown;
  /** What the app's validator threw. */
  readonly thrown: unknown;
}

const MONGOOSE_WORDS =
  /^(Path `|Validator failed for path|Cast to |Tried to set)|not a valid enum value for path/;
const SEQUELIZE_WORDS =
  /^(Validation \w+ on .* failed|\S+\.\S+ cannot be null|\S+ must be unique)$/;
const SEQUELIZE_FAILURES = new Set<unknown>([
  'SequelizeValidationError',
  'SequelizeUniqueConstraintError',
]);
const CRASHES = /^(TypeError|ReferenceError|Mongo|Sequelize)/;

/** Each rule's error code, and what follows the field's name in its message. */
const RULES = new Map<string, [errorCode: string, text: string]>([
  ['required', ['NotEmpty', 'is required']],
  ['notEmpty', ['NotEmpty', 'should not be empty']],
  ['is_null', ['NotNull', 'is required']],
  ['not_unique', ['Unique', 'must be unique']],
  ['min', ['GreaterThanOrEqual', 'must not be less than $min']],
  ['max', ['LessThanOrEqual', 'must not be greater than $max']],
  ['minlength', ['MinimumLength', 'must have at least $min characters']],
  ['maxlength', ['MaximumLength', 'must have at most $max characters']],
  ['len', ['Length', 'has the wrong length']],
  ['enum', [errorCodeOf('isIn'), 'is not one of the allowed values']],
  ['isIn', [errorCodeOf('isIn'), 'is not one of the allowed values']],
  ['regexp', ['RegularExpression', 'has the wrong format']],
  ['is', ['RegularExpression', 'has the wrong format']],
  ['cast', ['InvalidType', 'has the wrong type']],
  ['not_a_string', ['InvalidType', 'has the wrong type']],
  ['user defined', ['Invalid', 'is not valid']],
]);

/** The first `limit` issues in a validation error of Mongoose or Sequelize. */
export function modelIssuesIn(error: Thrown, limit: number): AnyIssue[] {
  const broken = error.name === 'ValidationError' ? fromMongoose(error) : fromSequelize(error);
  // Both report a validator's bug, or its failed query, as a broken rule.
  if (broken.some(({ thrown }) => isCrash(thrown))) return [];
  return broken.slice(0, limit).map(toIssue);
}

function isCrash(thrown: unknown): boolean {
  return isRecord(thrown) && (CRASHES.test(String(thrown.name)) || 'syscall' in thrown);
}

function toIssue({ path, rule, params, message, value, thrown }: BrokenRule): AnyIssue {
  const [errorCode, text] = RULES.get(rule) ?? [pascalCase(errorCodeOf(rule)), 'is not valid'];
  // JSON.parse quotes a piece of the value, which no search finds.
  const isParserMessage = isRecord(thrown) && thrown.name === 'SyntaxError';
  if (message && !isParserMessage && !quotesValue(message, value))
    return { path, errorCode, params, message };
  const subject = path.findLast((key) => typeof key === 'string') ?? 'The record';
  const filled = text.replace(/\$(min|max)/, (_, name: string) => limitText(params[name]));
  return { path, errorCode, params, message: `${subject} ${filled}` };
}

function limitText(limit: unknown): string {
  return limit instanceof Date ? limit.toISOString() : String(limit);
}

function fromMongoose({ errors, _message }: Thrown): BrokenRule[] {
  if (!isRecord(errors) || typeof _message !== 'string') return [];
  return Object.entries(errors).flatMap(([key, item]) => {
    // A subdocument's own error repeats those of its fields.
    if (!isRecord(item) || item.name === 'ValidationError') return [];
    const isValidator = item.name === 'ValidatorError';
    const { min, max, minlength, maxlength, enumValues } = Object(item.properties) as Thrown;
    const message = String(item.message);
    return {
      // The item's own `path` starts at its subdocument.
      path: key.split('.').map((part, at) => (at > 0 && /^\d+$/.test(part) ? Number(part) : part)),
      rule: isValidator ? textOr(item.kind, 'user defined') : 'cast',
      params: { min: min ?? minlength, max: max ?? maxlength, values: enumValues },
      message: 'value' in item && !MONGOOSE_WORDS.test(message) ? message : undefined,
      value: item.value,
      thrown: isValidator ? item.reason : undefined,
    };
  });
}

function fromSequelize(error: unknown): BrokenRule[] {
  if (!isRecord(error)) return [];
  const { name, errors } = error;
  if (name === 'SequelizeBulkRecordError') return fromSequelize(errors);
  if (!isList(errors)) return [];
  if (name === 'AggregateError') {
    const members = errors.map(fromSequelize);
    return members.every((rules) => rules.length > 0) ? members.flat() : [];
  }
  if (!SEQUELIZE_FAILURES.has(name)) return [];
  // The database does not always say which columns clash.
  const isBareClash = errors.length === 0 && name === 'SequelizeUniqueConstraintError';
  return (isBareClash ? [{ validatorKey: 'not_unique' }] : errors.filter(isRecord)).map(
    fromSequelizeItem,
  );
}

function fromSequelizeItem(item: Thrown): BrokenRule {
  const { path, validatorKey, validatorArgs, instance, value, original } = item;
  const { rawAttributes, dataValues } = Object(instance) as Thrown;
  const rule = textOr(validatorKey, 'user defined');
  // A validator of the whole model puts its own name in `path`, and may quote any field.
  const isOfModel = path === rule && isRecord(rawAttributes) && !(rule in rawAttributes);
  const message = textOr(item.message, '');
  return {
    path: isOfModel || typeof path !== 'string' ? [] : [attributeName(path, rawAttributes)],
    rule,
    params: sequelizeParams(rule, isList(validatorArgs) ? validatorArgs : []),
    message: SEQUELIZE_WORDS.test(message) ? undefined : message,
    value: isOfModel ? dataValues : value,
    thrown: original,
  };
}

/** A unique constraint names the column, such as `user_name`. */
function attributeName(path: string, attributes: unknown): string {
  if (!isRecord(attributes) || path in attributes) return path;
  const isItsColumn = (name: string): boolean =>
    (Object(attributes[name]) as Thrown).field === path;
  return Object.keys(attributes).find(isItsColumn) ?? path;
}

function sequelizeParams(rule: string, [first, second]: readonly unknown[]): RuleParams {
  if (rule === 'min' || rule === 'max') return { [rule]: first };
  if (rule === 'len') return { min: first, max: second };
  return rule === 'isIn' ? { values: first } : {};
}

function textOr(value: unknown, fallback: string): string {
  return typeof value === 'string' ? value : fallback;
}
