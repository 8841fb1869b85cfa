// The pieces of which every page is made.
import { randomToken } from '../random';
import { markup, type Content, type Html } from './html';
import type { Complaints } from './complaints';
import { withMinLength, type TextName, type Words } from './texts';

/** What has become of the last form. */
export interface FormState extends Partial<Complaints> {
  /** Its path under the auth routes. */
  readonly action?: string;
  /** The card of the account page that it stands in. */
  readonly section?: string;
  readonly values?: Readonly<Partial<Record<string, string>>>;
  readonly returnUrl?: string;
  /** A login has come between, and its user has now returned. */
  readonly isUnsaved?: boolean;
  readonly notice?: string;
  /** What its route would have answered as JSON. */
  readonly result?: object;
}

export interface FormContext extends Words {
  /** Where the auth routes are. */
  readonly auth: string;
  readonly state: FormState;
  /** @internal The app's own, where its check stands before our routes. */
  readonly csrfToken: string | undefined;
  /** @internal What the features add to the `autocomplete` of the login page's name field. */
  readonly autofills?: readonly string[];
  /** @internal Whose page it is. Its forms are refused once someone else has logged in, in another tab. */
  readonly forUser?: string;
}

interface Input {
  readonly name: string;
  readonly label: TextName;
  readonly type?: 'email' | 'tel' | 'password' | 'digits';
  readonly autocomplete: string;
  readonly value?: string | null;
  readonly hint?: TextName;
  readonly isOptional?: boolean;
  readonly hasFocus?: boolean;
  readonly minLength?: number;
  readonly maxLength?: number;
}

export type Field = (input: Input) => Html;

export const hidden = (name: string, value: string | undefined): Content =>
  value !== undefined && markup`<input type="hidden" name="${name}" value="${value}">`;

export const button = (text: string, look?: 'quiet' | 'danger'): Html =>
  markup`<button class="gatehouse-button ${look && `gatehouse-${look}`}">${text}</button>`;

/** A form's button that first asks. A browser that has no popovers shows the question at once. */
export function askingButton(
  { say }: Words,
  label: string,
  { question, yes }: { readonly question: string; readonly yes: string },
): Html {
  const id = `gatehouse-${randomToken(6)}`;
  return markup`<button type="button" class="gatehouse-button gatehouse-quiet" popovertarget="${id}" popovertargetaction="show">${label}</button><div popover id="${id}" class="gatehouse-question" role="alertdialog" aria-labelledby="${id}-text"><p id="${id}-text">${question}</p><div class="gatehouse-actions">${button(yes, 'danger')}<button type="button" class="gatehouse-button gatehouse-quiet" popovertarget="${id}" popovertargetaction="hide">${say('cancel')}</button></div></div>`;
}

/** The text, with the date in place of `{date}`. It is in UTC until the pages' script has put it in the reader's zone. */
export function dated({ say, lang }: Words, name: TextName, date: Date): Content {
  const format = { dateStyle: 'medium', timeStyle: 'short', timeZone: 'UTC' } as const;
  const time = markup`<time datetime="${date.toISOString()}">${date.toLocaleString(lang, format)} UTC</time>`;
  return say(name)
    .split('{date}')
    .map((text, position) => [position > 0 && time, text]);
}

export const link = (url: string | undefined, text: string): Content =>
  url && markup`<a href="${url}">${text}</a>`;

export const links = (...all: Content[]): Content =>
  all.some(Boolean) && markup`<p class="gatehouse-links">${all}</p>`;

export const paragraph = (text: string | undefined): Content => text && markup`<p>${text}</p>`;

/** Tells a password manager whose password this is. */
export const passwordOwner = (userName: string): Html =>
  markup`<input hidden autocomplete="username" value="${userName}">`;

export const newPassword = (name: 'password' | 'newPassword', minLength?: number): Input => ({
  name,
  label: name,
  type: 'password',
  autocomplete: 'new-password',
  hint: 'passwordHint',
  minLength,
});

export const checkbox = (
  name: string,
  label: string,
  state?: 'checked' | 'required' | false,
): Html =>
  markup`<label class="gatehouse-check"><input type="checkbox" name="${name}" ${state}> ${label}</label>`;

/** A form for one of the auth routes. If it is the one that has failed, it shows why, and what was typed. */
export function form(
  context: FormContext,
  { action, returnUrl, isInline }: { action: string; returnUrl?: string; isInline?: boolean },
  content: (field: Field) => Content,
): Html {
  const { say, state } = context;
  const { errors = {}, values = {}, returnUrl: earlier } = state.action === action ? state : {};
  const hasFailed = Object.keys(errors).length > 0;
  let isFocusTaken = false;

  const field: Field = ({
    name,
    label,
    type,
    autocomplete,
    value,
    hint,
    isOptional,
    hasFocus,
    minLength,
    maxLength,
  }) => {
    const id = `gatehouse${action}-${name}`.replace(/[^\w-]+/g, '-');
    const error = errors[name];
    const note = error ?? (hint && withMinLength(say(hint), minLength));
    const takesFocus = !isFocusTaken && (hasFailed ? error !== undefined : hasFocus === true);
    isFocusTaken ||= takesFocus;
    const hints = [autocomplete, ...(autocomplete === 'username' ? (context.autofills ?? []) : [])];
    const attributes = [
      type !== 'password' && markup` value="${values[name] ?? value}"`,
      // A browser's own check of type="email" refuses addresses that we accept.
      (type === 'email' || type === 'tel') && markup` inputmode="${type}"`,
      type === 'digits' && markup` inputmode="numeric"`,
      autocomplete !== 'name' && markup` autocapitalize="none" spellcheck="false"`,
      !isOptional && ' required',
      maxLength && markup` maxlength="${maxLength}"`,
      takesFocus && ' autofocus',
      error && markup` aria-invalid="true"`,
      note && markup` aria-describedby="${id}-note"`,
    ];
    return markup`<div class="gatehouse-field"><label for="${id}">${say(label)}</label><input id="${id}" name="${name}" type="${type === 'password' ? type : 'text'}" autocomplete="${hints.join(' ')}"${attributes}>${
      note && markup`<p id="${id}-note" class="gatehouse-${error ? 'error' : 'hint'}">${note}</p>`
    }</div>`;
  };

  // Turbo and htmx would not show a page that answers a form.
  return markup`<form method="post" action="${context.auth}${action}" class="gatehouse-${isInline ? 'row' : 'stack'}" data-turbo="false" hx-boost="false">${[
    hidden('returnUrl', earlier ?? returnUrl),
    hidden('forUser', context.forUser),
    hidden('formId', randomToken(16)),
    hidden('_csrf', context.csrfToken),
    content(field),
  ]}</form>`;
}

/** @param takesFocus So that the browser scrolls to it, also without JavaScript. */
export function messages({ alert, notice }: FormState, takesFocus = false): Content {
  const focus = takesFocus && markup` tabindex="-1" autofocus`;
  return [
    alert && markup`<p role="alert" class="gatehouse-alert"${focus}>${alert}</p>`,
    notice && markup`<p role="status" class="gatehouse-notice"${focus}>${notice}</p>`,
  ];
}

/** @param lettersUrl The same page with a keyboard for a recovery code. Without it, this is that page. */
export const codeForm = (context: FormContext, returnUrl: string, lettersUrl?: string): Html =>
  form(context, { action: '/second-factor', returnUrl }, (field) => [
    field({
      name: 'code',
      label: 'code',
      type: lettersUrl ? 'digits' : undefined,
      autocomplete: 'one-time-code',
      hint: 'codeIntro',
      hasFocus: true,
    }),
    button(context.say('submit')),
    links(link(lettersUrl, context.say('useRecoveryCode'))),
  ]);
