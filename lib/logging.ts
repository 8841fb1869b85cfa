import { setupError } from './options/check';
import { isList, isRecord } from './values';

/** Any logger called as pino is: details first, then the message. */
export interface Logger {
  error(details: { err: Error }, message: string): void;
  /** Gets the warnings, in the same way. Without it they go to the console. */
  readonly warn?: (...args: never[]) => unknown;
}

export type Warn = (problem: string) => void;

export type LogFailure = (message: string, error: unknown) => void;

const MAX_CAUSES = 5;
const MAX_MEMBERS = 10;
/** Members may have members, or hold each other. */
const MAX_ERRORS = 50;

const consoleLogger: Logger = {
  error({ err }, message) {
    const lines = [message, ...storyOf(err, '')];
    // Messages can quote a user's text, which must not start a log line or drive a terminal.
    console.error(
      lines
        .join('\n')
        .replace(/[^\P{Cc}\n]/gu, '?')
        .replaceAll('\n', '\n  '),
    );
  },
};

function storyOf(error: unknown, heading: string): string[] {
  if (!(error instanceof Error)) return [];
  const members: unknown[] = error instanceof AggregateError ? error.errors : [];
  return [
    `${heading}${error.stack ?? error.message}`,
    ...members.flatMap((member) => storyOf(member, 'Includes ')),
    ...storyOf(error.cause, 'Caused by '),
  ];
}

export function failureLog(owner: string, logger: Logger = consoleLogger): LogFailure {
  if (typeof (logger as Partial<Logger> | null)?.error !== 'function') {
    throw setupError(owner, '"log" must have an error(details, message) method, as pino has.');
  }
  return (message, error) => {
    const details = { err: withoutPayload(error, MAX_CAUSES, { left: MAX_ERRORS }) };
    try {
      logger.error(details, message);
    } catch {
      consoleLogger.error(details, message);
    }
  };
}

/** Makes the function that tells the developer of each problem once. */
export function warner(logger?: Logger): Warn {
  const told = new Set<string>();
  return (problem) => {
    if (told.has(problem)) return;
    told.add(problem);
    const message = `express-gatehouse: ${problem}`;
    if (typeof logger?.warn === 'function') Reflect.apply(logger.warn, logger, [{}, message]);
    else console.warn(message);
  };
}

/** HTTP clients and parsers hang credentials and bodies on their errors; only the story is kept. */
function withoutPayload(error: unknown, causesLeft: number, budget: { left: number }): Error {
  budget.left--;
  if (!isRecord(error) || typeof error.message !== 'string') {
    const text = Object(error) === error ? 'an object' : String(error);
    return Object.assign(new Error(`A value that is not an Error was thrown: ${text}`), {
      stack: undefined,
    });
  }
  const inner = (each: unknown): Error => withoutPayload(each, causesLeft - 1, budget);
  const goesOn = causesLeft > 0 && budget.left > 0;
  const options = goesOn && error.cause !== undefined ? { cause: inner(error.cause) } : {};
  const members = goesOn ? membersOf(error) : [];
  const copy =
    members.length > 0
      ? new AggregateError(members.map(inner), error.message, options)
      : new Error(error.message, options);
  copy.stack = typeof error.stack === 'string' ? error.stack : undefined;
  if (typeof error.name === 'string') copy.name = error.name;
  return typeof error.code === 'string' ? Object.assign(copy, { code: error.code }) : copy;
}

/** Other errors keep field values or reply bodies in `errors`, so only a list of errors counts. */
function membersOf({ errors, name }: Record<string, unknown>): readonly unknown[] {
  const members = isList(errors) ? errors.slice(0, MAX_MEMBERS) : [];
  const isError = (member: unknown): boolean =>
    isRecord(member) && typeof member.stack === 'string';
  return name === 'AggregateError' || members.every(isError) ? members : [];
}
