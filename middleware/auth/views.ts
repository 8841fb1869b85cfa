import type { Request, Response } from 'express';
import { withQuery } from '../../lib/http/local-url';
import type { FormState } from '../../lib/pages/forms';
import { sendPage } from '../pages/send-page';
import type { PageSpec, Params, View } from '../pages/view';
import { signalOf } from '../signal/current-signal';
import type { AuthKit } from './feature';
import { signedInName } from './own-caller';

export const pagesOf = ({ features }: AuthKit): PageSpec[] =>
  features.flatMap(({ pages = [] }) => pages);

export const loginPathOf = (req: Request): string => signalOf(req)?.loginPath ?? '/login';

/** @param auth Where the auth routes are. Default: this request is to one of them. */
export function viewOf(
  req: Request,
  kit: AuthKit,
  state: FormState = {},
  auth = req.baseUrl,
  params = req.params as Params,
): View {
  const settings = kit.pagesFor(req);
  const base = auth.slice(0, auth.length - ((settings ?? kit).authPath?.length ?? 0));
  const { csrfToken } = req as { csrfToken?: () => string };
  return {
    ...kit.wordsFor(req),
    req,
    auth,
    state,
    settings,
    csrfToken: csrfToken?.call(req),
    params,
    actingAs: req.identity?.actor && signedInName(req),
    urlOf(name, values = params) {
      if (name === 'home') return settings?.home ?? '/';
      if (name === 'login') return loginPathOf(req);
      const { paths: [path] = [], isOfFeature } =
        pagesOf(kit).find((page) => page.name === name) ?? {};
      const isServed = settings ?? (isOfFeature && kit.authPath !== undefined);
      const filled = path?.replace(/:(\w+)/g, (_, key: string) =>
        encodeURIComponent(values[key] ?? ''),
      );
      return isServed && filled ? base + filled : undefined;
    },
  };
}

/** Answers a form with the page that holds it. */
export async function showPage(
  res: Response,
  kit: AuthKit,
  name: string,
  view: View,
): Promise<void> {
  const page = pagesOf(kit).find((each) => each.name === name) as PageSpec;
  const { hasToken, isOfFeature } = page;
  const url = hasToken ? undefined : view.urlOf(name);
  const returnUrl = isOfFeature ? view.state.returnUrl : undefined;
  await sendPage(res, view, await page.draw(view), {
    hasToken,
    ownUrl: url && withQuery(url, { returnUrl }),
  });
}
