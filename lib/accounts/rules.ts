import { dictionary } from '@zxcvbn-ts/language-common';
import { isEmail } from 'class-validator';
import { emailKeyOf, isOneMailbox } from '../email-address';
import { ValidationException } from '../errors/exceptions';
import type { FieldError } from '../errors/http-error';
import { MAX_CREDENTIAL_LENGTH } from '../password/login-fields';
import { EMPTY, textErrors, tooLong, type Problem } from '../validation/text-field';

export const MIN_PASSWORD_LENGTH = 8;
export const MAX_NAME_LENGTH = 100;
const COMMON_PASSWORDS = new Set(dictionary['passwords-common']);

/** Two names with one key are the same name, whatever their case, padding or Unicode form. */
export function keyOf(name: string): string {
  // Normalising takes quadratic time on combining marks, and nothing so long is a name.
  if (name.length > MAX_CREDENTIAL_LENGTH) return name;
  const visible = name.normalize('NFKC').replace(/\p{Default_Ignorable_Code_Point}/gu, '');
  // Down, up and down again makes ẞ, ß and ss one.
  return visible
    .toLowerCase()
    .toUpperCase()
    .toLowerCase()
    .normalize('NFKC')
    .replace(/\s+/g, ' ')
    .trim();
}

/** A name that is an address has the address's key. */
export function nameKeyOf(name: string): string {
  const key = keyOf(name);
  return key.includes('@') && name.length <= MAX_CREDENTIAL_LENGTH ? emailKeyOf(name) : key;
}

/** For a name that may come straight from a request. What cannot be a name gives one that nobody has. */
export function asLookup(name: unknown): string {
  return typeof name === 'string' && name.length <= MAX_CREDENTIAL_LENGTH ? name : '';
}

/** Databases cannot store a NUL or half a surrogate pair, and the rest can disguise a name. */
export const isPrintable = (text: string): boolean =>
  !/[\p{Cc}\p{Cs}\u202a-\u202e\u2066-\u2069]/u.test(text);

function nameProblem(text: string): Problem | undefined {
  if (Math.max(text.length, keyOf(text).length) > MAX_NAME_LENGTH) return tooLong(MAX_NAME_LENGTH);
  if (!isPrintable(text)) return ['RegularExpression', 'must not contain control characters'];
  return keyOf(text) === '' ? EMPTY : undefined;
}

export const nameErrors = (fieldName: string, value: unknown): FieldError[] =>
  textErrors(fieldName, value, nameProblem);

export const displayNameErrors = (value: unknown): FieldError[] => nameErrors('displayName', value);

/** Either one logs in, so a name must not be able to pass for somebody else's address. */
export function userNameErrors(value: unknown, email: unknown): FieldError[] {
  return textErrors('userName', value, (text) => {
    const isOtherAddress =
      keyOf(text).includes('@') && nameKeyOf(text) !== emailKeyOf(asLookup(email));
    return (
      nameProblem(text) ??
      (isOtherAddress
        ? ['RegularExpression', 'may contain "@" only if it is the email address']
        : undefined)
    );
  });
}

/** @param isNew False for one that only looks an account up, whose stored address may be odd. */
export const emailErrors = (value: unknown, isNew = true): FieldError[] =>
  textErrors('email', value, (text) =>
    text.length <= MAX_CREDENTIAL_LENGTH &&
    isPrintable(text) &&
    isEmail(text) &&
    (!isNew || isOneMailbox(text))
      ? undefined
      : ['Email', 'must be an email address'],
  );

/** So that "Task board" also rules out "taskboard". Text without letters stays as it is. */
const lettersOf = (key: string): string => key.replace(/[^\p{L}\p{N}]/gu, '') || key;

export function passwordErrors(
  fieldName: string,
  value: unknown,
  minLength: number,
  ownNames: readonly unknown[],
): FieldError[] {
  return textErrors(fieldName, value, (text) => {
    if (text.length > MAX_CREDENTIAL_LENGTH) return tooLong(MAX_CREDENTIAL_LENGTH);
    if (Array.from(text.normalize('NFC')).length < minLength)
      return ['MinimumLength', `must be at least ${minLength} characters`];
    const key = keyOf(text);
    const isGuessable =
      COMMON_PASSWORDS.has(key) ||
      /^(.?)\1*$/u.test(key) ||
      ownNames.some(
        (name) => typeof name === 'string' && lettersOf(keyOf(name)) === lettersOf(key),
      );
    return isGuessable
      ? ['CommonPassword', 'is too easy to guess. A few unrelated words make a good one.']
      : undefined;
  });
}

export function refuseIfAny(errors: readonly FieldError[]): void {
  if (errors.length > 0) throw new ValidationException(errors);
}

export const trimmed = (value: unknown): unknown =>
  typeof value === 'string' && value.length <= MAX_CREDENTIAL_LENGTH
    ? value.trim().normalize('NFC')
    : value;
