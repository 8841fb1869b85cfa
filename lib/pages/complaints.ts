// An error's own message is for developers, and is part of the wire format. A person gets these.
import type { FieldError, HttpError } from '../errors/http-error';
import type { TextName, Words } from './texts';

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
  LastWayIn: 'lastWayIn',
  LoginExpired: 'expired',
  TooManyRequests: 'tooOften',
  ServiceUnavailable: 'notSentNow',
  NotFound: 'alreadyGone',
};

function nameFor({ errorCode, fieldName }: FieldError): TextName {
  if (errorCode === 'AlreadyExists') return fieldName === 'email' ? 'emailTaken' : 'nameTaken';
  return BY_CODE[errorCode] ?? 'notAllowed';
}

export interface Complaints {
  /** By the field's name. */
  readonly errors: Readonly<Partial<Record<string, string>>>;
  /** What is wrong with no one field. */
  readonly alert: string | undefined;
}

export function complaintsOf(error: HttpError, { say }: Words): Complaints {
  const { token, ...errors } = Object.fromEntries(
    error.errors.map((each) => [each.fieldName, say(nameFor(each))]),
  );
  const name = BY_CODE[error.errorCode];
  // Any other message is the app's own, from one of its hooks.
  return { errors, alert: error.errors.length > 0 ? token : name ? say(name) : error.message };
}
