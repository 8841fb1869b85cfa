import type { Request, Response } from 'express';
import { queryOf, withQuery } from '../../../../lib/http/local-url';
import { failureLog } from '../../../../lib/logging';
import { setupError } from '../../../../lib/options/check';
import { markup } from '../../../../lib/pages/html';
import { OutsideSessions } from '../../../../lib/providers/outside-sessions';
import { isExpectedCrossOriginPost } from '../../../request/csrf';
import { sessionOf } from '../../../session/backend/contract';
import { loginForm } from '../../../signal/login-form';
import type { FeatureFactory, RouteSpec } from '../../feature';
import { sessionLoginOf } from '../../own-caller';
import { lifetimesOf } from '../../sign-in';
import { rememberProvider, forgetProvider } from './last-provider';
import { finishOutsideLogin, startOutsideLogin, type Flow } from './login';
import { receiveLogout } from './logout';
import { providersOf } from './options';
import { ownLogins, type LoginButton } from './own-login';
import { RELAYED, sendLoginStep, sendPopupEnd, sendRelayPage } from './pages';
import { paramsOf } from './params';

const OWNER = 'authRoutes';
const MAX_MESSAGE_BYTES = 262_144;

/** Logging in through OpenID Connect, SAML, a Passport strategy or the app's own routes. */
export const outsideProviders: FeatureFactory = (kit) => {
  const providers = providersOf(OWNER, kit.options);
  const log = failureLog(OWNER, kit.options.log);
  const all: LoginButton[] = [
    ...[...providers.values()].map((provider) => ({
      name: provider.name,
      label: provider.label,
      routes: routesOf({ kit, provider, log }),
    })),
    ...ownLogins(OWNER, kit.options.ownLogin),
  ];
  if (all.length === 0) return undefined;
  if (new Set(all.map(({ name }) => name)).size < all.length)
    throw setupError(OWNER, 'beside "ownLogin", no provider may be named own-1, own-2 and so on.');
  if (providers.size > 0 && kit.tokens?.usesCookies)
    throw setupError(
      OWNER,
      '"providers" end in a session, so they do not go with tokens in cookies.',
    );

  return {
    routes: [
      {
        method: 'get',
        path: '/done',
        summary: 'Closes a login popup',
        isStatic: true,
        handle: (_req, res) => sendPopupEnd(res),
      },
      ...all.flatMap(({ routes }) => routes),
    ],
    loginMethod: (baseUrl) => ({
      providers: all.map(({ name, label }) => ({
        name,
        label,
        url: `${baseUrl}/providers/${name}`,
      })),
    }),
    loginSection: (view, returnUrl) =>
      all.map(({ name, label }) => {
        const prompt =
          queryOf(view.req.originalUrl).get('prompt') === 'login' ? 'login' : undefined;
        const url = withQuery(`${view.auth}/providers/${name}`, { returnUrl, prompt });
        return markup`<a class="gatehouse-button gatehouse-quiet" data-turbo="false" hx-boost="false" href="${url}">${view.say('provider')} ${label}</a>`;
      }),
    async onSession(req, { outside }, userId) {
      if (!outside) return;
      const { store, clock } = kit.servicesFor(req);
      const ours = { userId, ...sessionLoginOf(req) };
      await new OutsideSessions(store, clock).add(
        outside,
        ours,
        clock() + lifetimesOf(req).longest,
      );
      await rememberProvider(req, store, outside.provider);
    },
    async afterLogout(req, outside, returnUrl) {
      // Our own logout has happened, and stands whatever the store now says.
      const last = await forgetProvider(req, kit.servicesFor(req).store).catch(() => undefined);
      if (outside) return providers.get(outside.provider)?.logout(outside, returnUrl);
      const provider = providers.get(last ?? '');
      if (!provider) return undefined;
      const { url, missing } = await provider.logout(
        { provider: provider.name, subject: '' },
        returnUrl,
      );
      return url ? { url } : { missing: missing ?? ['logout-url'], forgottenLabel: provider.label };
    },
  };
};

function routesOf(flow: Flow): RouteSpec[] {
  const { kit, provider } = flow;
  const { label } = provider;
  const path = `/providers/${provider.name}`;
  const bothMethods = (
    ending: string,
    summary: string,
    handle: (req: Request, res: Response) => unknown,
  ): RouteSpec[] =>
    (['get', 'post'] as const).map((method) => ({
      method,
      path: path + ending,
      summary,
      status: 303,
      crossOriginFormBytes: MAX_MESSAGE_BYTES,
      handle,
    }));

  const routes: RouteSpec[] = [
    {
      method: 'get',
      path,
      summary: `Starts a login at ${label}`,
      status: 303,
      isSecret: true,
      async handle(req, res) {
        // As the `loginPath`, this route gets each refusal, and to start again would be a loop.
        const form = loginForm(req);
        if (form.error ?? form.needsCode) await sendLoginStep(req, res, kit, form);
        else await startOutsideLogin(withOurSession(req), res, flow);
      },
    },
    ...bothMethods('/callback', `Takes the answer of ${label}`, (req, res) =>
      receiveAnswer(req, res, flow),
    ),
  ];
  if (kit.accounts) {
    routes.push({
      method: 'post',
      path: `${path}/link`,
      summary: `Starts linking ${label} to the account`,
      gives: 'object',
      needs: 'recent-login',
      fields: ['returnUrl'],
      isSecret: true,
      form: { page: 'account', section: 'providers' },
      handle: (req, res, { identity }) =>
        startOutsideLogin(withOurSession(req), res, flow, identity.id),
    });
  }
  if (provider.receiveLogout) {
    // No check of the origin: the message is signed or names a secret id, and no cookie counts.
    routes.push(
      ...bothMethods('/logout', `Takes a logout message from ${label}`, (req, res) =>
        receiveLogout(req, res, flow),
      ),
    );
  }
  const metadata = provider.metadata?.();
  if (metadata) {
    routes.push({
      method: 'get',
      path: `${path}/metadata`,
      summary: `Describes this site to ${label}`,
      isStatic: true,
      handle: (_req, res) => res.type('application/samlmetadata+xml').send(metadata),
    });
  }
  return routes;
}

async function receiveAnswer(req: Request, res: Response, flow: Flow): Promise<void> {
  const params = paramsOf(req);
  if (isExpectedCrossOriginPost(req) && !params.has(RELAYED)) {
    sendRelayPage(res, params);
    return;
  }
  flow.kit.checkOrigin(req);
  flow.kit.checkHttps(req);
  await finishOutsideLogin(withOurSession(req), res, flow);
}

function withOurSession(req: Request): Request {
  if (sessionOf(req)) return req;
  throw setupError(OWNER, '"providers" need sessionAuth(...) before it.');
}
