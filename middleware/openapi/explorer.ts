import { createRequire } from 'node:module';
import path from 'node:path';
import type { Request, Response } from 'express';
import { bundleFile } from '../../lib/bundle';
import { checkOptions } from '../../lib/options/check';
import { markup } from '../../lib/pages/html';
import { needPeers, peerNotLoaded } from '../../lib/peers';
import { once, type Awaitable, type Nothing } from '../../lib/values';
import { asyncHandler } from '../errors/async-handler';
import type { Middleware } from '../request/middleware';
import { express } from '../request/packages';
import { queryValue } from '../request/site';
import { checkOpenApiOptions, OPEN_API_OPTIONS, openApi, type OpenApiOptions } from './document';
import { documented } from './documented';
import { withExamples } from './examples';
import { readApp } from './mounted-routes';

const OWNER = 'apiDocs';
const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'; connect-src 'self'";

/** With no validator, nothing is sent to swagger.io; with no query config, no link can load another document. */
const START = `const { src, dataset } = document.currentScript;
const explorer = SwaggerUIBundle({
  url: new URL('openapi.json', src).pathname + '?examples',
  dom_id: '#explorer',
  validatorUrl: null,
  queryConfigEnabled: false,
  deepLinking: true,
  tagsSorter: (a, b) => (a === 'auth') - (b === 'auth'),
  onComplete() {
    if (dataset.token) for (const name of dataset.schemes.split(' ')) explorer.preauthorizeApiKey(name, dataset.token);
  },
});
`;

export interface ApiDocsOptions extends OpenApiOptions {
  /** Gives a bearer token for the page's user, who can then try a route at once. */
  tokenFor?: (req: Request) => Awaitable<string | Nothing>;
}

function swaggerFolder(): string {
  needPeers(OWNER, ['swagger-ui-dist']);
  try {
    return path.dirname(
      createRequire(bundleFile() ?? __filename).resolve('swagger-ui-dist/package.json'),
    );
  } catch (cause) {
    throw peerNotLoaded('swagger-ui-dist', cause);
  }
}

/**
 * Serves an explorer, and the document at `openapi.json` below it. The app is read at the first
 * request, so later routes are in it too. It needs `swagger-ui-dist`.
 *
 * @example
 * app.use('/docs', requireAuth(), apiDocs(app, { title: 'Tasks', version: '1.0' }));
 */
export function apiDocs(app: object, given: ApiDocsOptions): Middleware {
  readApp(OWNER, app);
  checkOptions(OWNER, given, { ...OPEN_API_OPTIONS, tokenFor: 'function' });
  const { tokenFor, ...options } = { ...given };
  checkOpenApiOptions(OWNER, options);
  const root = swaggerFolder();
  const document = once(() => openApi(app, options));
  const json = once(() => JSON.stringify(document()));
  const jsonWithExamples = once(() => JSON.stringify(withExamples(document())));
  const overlayPath = once(
    () =>
      readApp(OWNER, app, options.mounts).routes.find(
        ({ before }) => before.at(-1)?.authRoute?.path === '/client.js',
      )?.path,
  );

  async function sendPage(req: Request, res: Response): Promise<void> {
    const { baseUrl, app: served } = req;
    const { servers = [], 'x-unread': unread = [], components } = document();
    const token = await tokenFor?.(req);
    if (token) res.set('Cache-Control', 'no-store');
    const bearers = Object.entries(components.securitySchemes).flatMap(([name, scheme]) =>
      Reflect.get(scheme, 'scheme') === 'bearer' ? name : [],
    );
    const others = servers.flatMap(({ url }) => (URL.canParse(url) ? new URL(url).origin : []));
    const overlay = overlayPath();
    const page = markup`<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1"><title>${options.title}</title><link rel="icon" href="data:,"><link rel="stylesheet" href="${baseUrl}/swagger-ui.css">${
      overlay && markup`<script src="${served === app ? served.path() : ''}${overlay}"></script>`
    }<main><div id="explorer"></div>${
      unread.length > 0 &&
      markup`<div class="swagger-ui"><section class="wrapper"><h2>Not in this document</h2><ul>${unread.map((line) => markup`<li>${line}</li>`)}</ul></section></div>`
    }</main><script src="${baseUrl}/swagger-ui-bundle.js"></script><script src="${baseUrl}/start.js" data-token="${token}" data-schemes="${bearers.join(' ')}"></script></html>`;
    res
      .set('Content-Security-Policy', [POLICY, ...others].join(' '))
      .type('html')
      .send(page.text);
  }

  const router = express().Router();
  router.use(documented({ hidden: true }));
  router.get('/', asyncHandler(sendPage));
  router.get('/openapi.json', (req, res) => {
    res.type('json').send(queryValue(req, 'examples') === undefined ? json() : jsonWithExamples());
  });
  router.get('/start.js', (_req, res) => void res.type('js').send(START));
  for (const file of ['swagger-ui.css', 'swagger-ui-bundle.js'])
    router.get(`/${file}`, (_req, res) => res.sendFile(file, { root }));
  return router as unknown as Middleware;
}
