// How a route answers a browser's form, which cannot read JSON or a bare status.
import type { Request, Response } from 'express';
import { HttpError } from '../../lib/errors/http-error';
import { fieldOf } from '../../lib/http/fields';
import { localUrl, withQuery } from '../../lib/http/local-url';
import { complaintsOf } from '../../lib/pages/complaints';
import type { TextName } from '../../lib/pages/texts';
import { keepFlash, textsIn } from '../request/flash';
import type { View } from '../pages/view';
import { identityOf } from '../request/caller';
import { referringPage, returnUrlOf } from '../request/site';
import { requestSlot } from '../request/state';
import { signalOf } from '../signal/current-signal';
import type { RouteForm } from './contract';
import type { AuthKit, RouteSpec } from './feature';
import { isFormNavigation } from './forms';
import { loginPathOf, showPage, viewOf } from './views';

interface Posted {
  readonly kit: AuthKit;
  readonly route: RouteSpec;
  readonly form: RouteForm;
}

const NEVER_KEPT = /pass(word)?$|^(code|challenge|credential|token|returnUrl)$/i;

const posted = requestSlot<Posted>();

const formUrlOf = (req: Request): string | undefined => localUrl(fieldOf(req.body, 'formUrl'));

/** Runs a route, and turns what a person can mend into their form, with its errors. */
export async function asForm(
  req: Request,
  res: Response,
  kit: AuthKit,
  route: RouteSpec,
  run: () => Promise<unknown>,
): Promise<unknown> {
  const { form } = route;
  if (!form || !isFormNavigation(req)) return run();
  posted.set(req, { kit, route, form });
  try {
    return await run();
  } catch (error) {
    if (!(error instanceof HttpError) || res.headersSent) throw error;
    const values = error.errorCode === 'AnotherUser' ? {} : typedValues(req, route);
    const typed = { action: req.path, section: form.section, values };
    const kept = Object.entries(values).filter(([name]) => form.keeps?.includes(name) ?? true);
    const inCookie = { ...typed, values: Object.fromEntries(kept) };
    const view = viewOf(req, kit);
    const formUrl = formUrlOf(req);
    const hasOwnText = Object.hasOwn(route.errorTexts ?? {}, error.errorCode);
    if (error.status === 401 && route.needs && !hasOwnText && signalOf(req)) {
      // The login would come back to this route as a GET, so it goes to the form's page.
      const page = formUrl ?? view.urlOf(form.page) ?? referringPage(req) ?? '/';
      const userId = identityOf(req)?.id;
      const alert = view.say('repeatIt');
      // The page says whom it was drawn for, also once that session has ended.
      const { forUser = userId } = textsIn(req.body);
      const flash = { section: form.section, ...(forUser && inCookie), alert };
      keepFlash(res, page, { ...flash, unsaved: 'repeatIt' }, forUser);
      res.redirect(
        303,
        withQuery(loginPathOf(req), { returnUrl: page, prompt: userId && 'login' }),
      );
      return undefined;
    }
    if (!hasOwnText && !isMendable(error) && (error.status !== 401 || route.needs)) throw error;
    const state = {
      ...typed,
      ...complaintsOf(error, view, route.errorTexts),
      returnUrl: returnUrlOf(req),
    };
    if (formUrl) {
      keepFlash(res, formUrl, { ...state, ...inCookie }, identityOf(req)?.id);
      res.redirect(303, formUrl);
    } else
      await showPage(res.status(error.status).set(error.headers), kit, form.page, {
        ...view,
        state,
      });
    return undefined;
  }
}

/** Any other outage is for the error handler, which logs it. */
const isMendable = ({ status, message, errorCode }: HttpError): boolean =>
  [400, 404, 409, 429].includes(status) ||
  errorCode === 'Impersonating' ||
  (status === 503 && message.endsWith('cannot be sent'));

function typedValues(
  req: Request,
  { fields = [] }: Pick<RouteSpec, 'fields'>,
): Record<string, string> {
  const kept = fields.filter((name) => !NEVER_KEPT.test(name));
  return textsIn(Object.fromEntries(kept.map((name) => [name, fieldOf(req.body, name)])));
}

/** For a login, whose failure is a redirect to the login page. Only a page that shows them gets them. */
export function keepTyped(
  req: Request,
  res: Response,
  kit: AuthKit,
  fields: readonly string[],
): void {
  if (kit.pagesFor(req) ?? formUrlOf(req))
    keepFlash(res, loginPathOf(req), { action: req.path, values: typedValues(req, { fields }) });
}

/** Has the page at that URL confirm a success. */
export function confirmAt(
  res: Response,
  { say }: Pick<View, 'say'>,
  url: string,
  ...texts: TextName[]
): void {
  keepFlash(res, url, { notice: texts.map((name) => say(name)).join(' ') });
}

interface Done {
  readonly query?: Record<string, string>;
  readonly also?: TextName[];
  /** In place of the form's next page. */
  readonly to?: string;
  /** The form's `next` page is a step on the way to the `returnUrl`, and does not give way to it. */
  readonly isNextAStep?: boolean;
  readonly done?: TextName;
  readonly values?: Readonly<Record<string, string>>;
}

/** A script gets the status, and a form goes on to a page that confirms it. */
export function answerDone(
  req: Request,
  res: Response,
  status = 204,
  { query = {}, also = [], to, isNextAStep, done, values }: Done = {},
): void {
  if (!isFormNavigation(req)) {
    res.status(status).end();
    return;
  }
  const { kit, form } = posted.get(req) ?? {};
  const view = kit && viewOf(req, kit);
  const ourPage = form && view && nextPage(view, form);
  const returnUrl = returnUrlOf(req);
  const step = isNextAStep && form?.next && ourPage ? withQuery(ourPage, { returnUrl }) : undefined;
  const url = withQuery(to ?? step ?? returnUrl ?? formUrlOf(req) ?? ourPage ?? '/', query);
  const text = done ?? form?.done;
  const notice = view && text && [text, ...also].map((name) => view.say(name, values)).join(' ');
  if (notice) keepFlash(res, url, { notice, section: form?.section });
  res.redirect(303, url);
}

function nextPage({ urlOf, settings }: View, { page, next = page }: RouteForm): string | undefined {
  const url = next === 'login' ? undefined : urlOf(next);
  return url ?? (settings && urlOf('login'));
}

/** A script gets JSON. A form gets it on its page at once, since it may hold a secret that no cookie should. */
export async function answerWith(
  req: Request,
  res: Response,
  result: object,
  also: readonly TextName[] = [],
): Promise<void> {
  const { kit, form } = posted.get(req) ?? {};
  if (!kit || !form) {
    res.json(result);
    return;
  }
  const view = viewOf(req, kit);
  const notice = form.done && [form.done, ...also].map((name) => view.say(name)).join(' ');
  const state = { action: req.path, section: form.section, result, notice };
  await showPage(res, kit, form.page, { ...view, state });
}
