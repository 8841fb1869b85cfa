// Carries a form's outcome across its redirect, in a cookie, so that no anonymous form stores anything.
import type { IncomingMessage } from 'node:http';
import type { Request, Response } from 'express';
import { comparablePath } from '../../lib/options/paths';
import type { FormState } from '../../lib/pages/forms';
import { CORE_TEXTS } from '../../lib/pages/texts';
import { isRecord } from '../../lib/values';
import { identityOf } from './caller';
import { OwnCookie } from './own-cookie';
import { requestSlot } from './state';

export interface Flash extends Omit<FormState, 'result'> {
  /** A form was not saved: a login came between, or it was another user's. */
  readonly unsaved?: 'repeatIt' | 'anotherUser';
}

/** What your own page needs to show the outcome of a form that it has posted to one of our routes. */
export interface AccountForm {
  /** Send it back in a hidden field of that name, and a failure returns to this page. */
  readonly formUrl: string;
  /** A sentence for each field that is wrong, by the field's name. */
  readonly errors: Readonly<Partial<Record<string, string>>>;
  /** What was typed, without passwords and codes. Escape it. */
  readonly values: Readonly<Partial<Record<string, string>>>;
  /** What is wrong with no one field. */
  readonly alert: string | undefined;
  /** The confirmation after a success. */
  readonly notice: string | undefined;
  /** A form of this page was not saved, because a login came between. `alert` says so in English. */
  readonly isUnsaved: true | undefined;
}

const COOKIE = new OwnCookie('gatehouse.form');
/** Long enough for a login in between. */
const LIFETIME = 10 * 60_000;
const MAX_BYTES = 3_600;

const taken = requestSlot<Flash>();

/**
 * @param url Its fragment names the card of the account page that is to show it.
 * @param userId Only this user may see it.
 */
export function keepFlash(res: Response, url: string, flash: Flash, userId?: string): void {
  const encode = (kept: Flash): string =>
    Buffer.from(
      JSON.stringify({ section: url.split('#')[1], ...kept, userId, path: comparablePath(url) }),
    ).toString('base64url');
  const whole = encode(flash);
  COOKIE.set(res, whole.length > MAX_BYTES ? encode({ ...flash, values: {} }) : whole, LIFETIME);
}

/** Gives it once, and only to the page that it is for. */
export function readFlashOnce(req: Request): Flash {
  const known = taken.get(req);
  if (known) return known;
  const { path, userId, action, section, notice, alert, errors, values, unsaved } = read(req);
  if (path !== comparablePath(req.originalUrl)) return {};
  if (req.res && !req.res.headersSent) COOKIE.clear(req.res);
  const flash: Flash =
    userId !== undefined && userId !== identityOf(req)?.id
      ? { unsaved: unsaved ? 'anotherUser' : undefined }
      : {
          ...textsIn({ action, section, notice, alert }),
          errors: textsIn(errors),
          values: textsIn(values),
          unsaved: unsaved ? 'repeatIt' : undefined,
        };
  taken.set(req, flash);
  return flash;
}

function read(req: Request): Record<string, unknown> {
  try {
    const flash: unknown = JSON.parse(Buffer.from(COOKIE.read(req) ?? '', 'base64url').toString());
    return isRecord(flash) ? flash : {};
  } catch {
    return {};
  }
}

export const textsIn = (fields: unknown): Record<string, string> =>
  Object.fromEntries(
    Object.entries(isRecord(fields) ? fields : {}).filter(
      (entry): entry is [string, string] => typeof entry[1] === 'string',
    ),
  );

/**
 * The outcome of the last form that this page has posted to one of the auth routes, or that a guard has refused.
 *
 * @example
 * app.get('/join', (req, res) => res.render('join', accountForm(req)));
 */
export function accountForm(req: IncomingMessage): AccountForm {
  const { errors = {}, values = {}, alert, notice, unsaved } = readFlashOnce(req as Request);
  return {
    formUrl: (req as Request).originalUrl,
    errors,
    values,
    alert: alert ?? (unsaved && CORE_TEXTS[unsaved]),
    notice,
    isUnsaved: unsaved && true,
  };
}
