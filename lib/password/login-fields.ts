import { ValidationException } from '../errors/exceptions';
import type { FieldError } from '../errors/http-error';
import { fieldOf } from '../http/fields';
import { textErrors, tooLong } from '../validation/text-field';

export interface LoginFields {
  readonly username: string;
  readonly password: string;
  readonly rememberMe: boolean;
}

export const MAX_CREDENTIAL_LENGTH = 1024;
const YES = new Set(['true', 'on', '1', 'yes']);

/** The names that an app's own login form uses. */
export interface LoginFieldNames {
  /** Also nested, as `'user[email]'`. `username`, then `email`, are read where it is absent. */
  usernameField?: string;
  /** `password` is read where it is absent. */
  passwordField?: string;
}

/** The first of these fields that was filled in, with its name. */
function firstField(body: unknown, ...names: (string | undefined)[]): [string, unknown] {
  const fields = names
    .filter((name) => name !== undefined)
    .map((name): [string, unknown] => [name, fieldAt(body, name)]);
  const found =
    fields.find(([, value]) => (value ?? '') !== '') ??
    fields.find(([, value]) => value !== undefined);
  return found ?? fields[0] ?? ['', undefined];
}

/** A form parser may leave `user[email]` as one flat key. */
function fieldAt(body: unknown, name: string): unknown {
  const flat = fieldOf(body, name);
  return flat === undefined ? (name.match(/[^.[\]]+/g) ?? []).reduce(fieldOf, body) : flat;
}

export function readLoginFields(body: unknown, fields: LoginFieldNames): LoginFields {
  // The usual names stay, because the overlay and the client send them.
  const [nameField, typedName] = firstField(body, fields.usernameField, 'username', 'email');
  const [passwordField, password] = firstField(body, fields.passwordField, 'password');
  // Phone keyboards add a space after a word. A password is taken as it is.
  const username = typeof typedName === 'string' ? typedName.trim() : typedName;
  const errors = [...problemsOf(nameField, username), ...problemsOf(passwordField, password)];
  if (errors.length > 0) throw new ValidationException(errors);

  const rememberMe = isTicked(fieldOf(body, 'rememberMe'));
  return { username: username as string, password: password as string, rememberMe };
}

/** Some form helpers send a hidden "false" beside the checkbox. */
export const isTicked = (field: unknown): boolean =>
  [field]
    .flat()
    .some(
      (value) =>
        value === true ||
        value === 1 ||
        (typeof value === 'string' && YES.has(value.toLowerCase())),
    );

function problemsOf(fieldName: string, value: unknown): FieldError[] {
  return textErrors(fieldName, value, ({ length }) =>
    length > MAX_CREDENTIAL_LENGTH ? tooLong(MAX_CREDENTIAL_LENGTH) : undefined,
  );
}
