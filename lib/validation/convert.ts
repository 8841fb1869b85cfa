/** Reads one type from text. */
export interface Converter {
  /** Gives `undefined` for text that is not exactly one value of the type. */
  readonly read: (text: string) => unknown;
  /** Absent where the field's own rule will explain the failure. */
  readonly failure?: {
    readonly errorCode: string;
    readonly acceptedForm: string;
    /** What class-transformer makes of such text. */
    readonly standIn: unknown;
  };
}

const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const BOOLEANS = new Map([
  ...['true', '1', 'on', 'yes'].map((word) => [word, true] as const),
  ...['false', '0', 'off', 'no'].map((word) => [word, false] as const),
]);
// An unescaped "+" in a query string arrives as a space. PostgreSQL writes an offset as "+00".
const DATE =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d)?([.,]\d{1,9})?(?:Z|([+ -])(\d\d)(?::?(\d\d))?)?)?$/i;
/** What `toISOString` writes, on a day that every month has. */
const PLAIN_DATE = /^\d{4}-\d\d-(?:[01]\d|2[0-8])(?:T(?:[01]\d|2[0-3]):\d\d:\d\d(?:\.\d{3})?Z)?$/;

function readNumber(text: string): number | undefined {
  const number = NUMBER.test(text) ? Number(text) : NaN;
  return Math.abs(number) <= Number.MAX_SAFE_INTEGER ? number : undefined;
}

/** A time without an offset is UTC, so that the result never depends on the server's zone. */
function readDate(text: string): Date | undefined {
  if (PLAIN_DATE.test(text)) return ifValid(new Date(text));
  const match = DATE.exec(text);
  if (!match) return undefined;
  const [
    ,
    day = '',
    time = '00:00',
    seconds = ':00',
    fraction = '',
    sign,
    hours = '',
    minutes = '00',
  ] = match;
  const wallClock = `${day}T${time}${seconds}`;
  const asUtc = new Date(`${wallClock}Z`);
  // Date rolls 30 February over into March.
  if (Number.isNaN(asUtc.getTime()) || !asUtc.toISOString().startsWith(wallClock)) return undefined;
  const zone = sign === undefined ? 'Z' : `${sign === '-' ? '-' : '+'}${hours}:${minutes}`;
  return ifValid(new Date(wallClock + fraction.replace(',', '.') + zone));
}

function ifValid(date: Date): Date | undefined {
  return Number.isNaN(date.getTime()) ? undefined : date;
}

export const INTEGER: Converter = {
  read: readNumber,
  failure: {
    errorCode: 'Int',
    standIn: NaN,
    acceptedForm: `a whole number such as 1234, with no separators, and within ±${Number.MAX_SAFE_INTEGER}`,
  },
};

export const DECIMAL: Converter = {
  read: readNumber,
  failure: {
    errorCode: 'Number',
    standIn: NaN,
    acceptedForm: `a number such as 1234.5, with no thousands separator, and within ±${Number.MAX_SAFE_INTEGER}`,
  },
};

export const BOOLEAN: Converter = {
  read: (text) => BOOLEANS.get(text) ?? BOOLEANS.get(text.toLowerCase()),
  failure: {
    errorCode: 'Boolean',
    standIn: true,
    acceptedForm: 'true or false (or 1 or 0, on or off, yes or no)',
  },
};

export const DATE_TIME: Converter = {
  read: readDate,
  failure: {
    errorCode: 'Date',
    standIn: new Date(NaN),
    acceptedForm: 'a real date written as YYYY-MM-DD or YYYY-MM-DDThh:mm:ssZ',
  },
};

/** For `@IsIn([1, 2])` and numeric enums: the choice that is spelt like the text. */
export function choiceOf(choices: readonly unknown[]): Converter {
  const byText = new Map(choices.map((choice) => [String(choice), choice]));
  return { read: (text) => byText.get(text) };
}
