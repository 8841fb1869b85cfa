// An error's own message is for developers, and is part of the wire format. A person gets these.
import type { FieldError, HttpError } from '../errors/http-error';
import { withMinLength, type TextName, type Words } from './texts';

const BY_CODE: Partial<Record<string, TextName>> = {
  NotEmpty: 'required',
  MaximumLength: 'tooLong',
  MinimumLength: 'shortPassword',
  CommonPassword: 'commonPassword',
  RegularExpression: 'badName',
  Email: 'badEmail',
  SameEmail: 'sameEmail',
  WrongPassword: 'wrongCurrentPassword',
  InvalidCode: 'wrongCode',
  InvalidToken: 'deadLink',
  AnotherUser: 'anotherUser',
  Impersonating: 'notWhileActing',
  LastWayIn: 'lastWayIn',
  LoginExpired: 'expired',
  TooManyRequests: 'tooOften',
  ServiceUnavailable: 'notSentNow',
  NotFound: 'alreadyGone',
};

type ByCode = Readonly<Partial<Record<string, TextName>>>;

function textFor(
  { errorCode, fieldName, message, params }: FieldError,
  { say }: Words,
  own: ByCode,
): string {
  if (own[errorCode]) return say(own[errorCode]);
  if (errorCode === 'AlreadyExists') return say(fieldName === 'email' ? 'emailTaken' : 'nameTaken');
  // The app's own words, from `passwords.check`.
  if (errorCode === 'PasswordRefused') return message;
  const text = say(BY_CODE[errorCode] ?? 'notAllowed');
  return errorCode === 'MinimumLength' ? withMinLength(text, params?.min) : text;
}

export interface Complaints {
  /** By the field's name. */
  readonly errors: Readonly<Partial<Record<string, string>>>;
  /** What is wrong with no one field. */
  readonly alert: string | undefined;
}

/** @param own A feature's texts for its error codes. */
export function complaintsOf(error: HttpError, words: Words, own: ByCode = {}): Complaints {
  const { token, ...errors } = Object.fromEntries(
    error.errors.map((each) => [each.fieldName, textFor(each, words, own)]),
  );
  const name = own[error.errorCode] ?? BY_CODE[error.errorCode];
  // Any other message is the app's own, from one of its hooks.
  return {
    errors,
    alert: error.errors.length > 0 ? token : name ? words.say(name) : error.message,
  };
}
