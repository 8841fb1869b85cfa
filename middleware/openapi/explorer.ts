import { createRequire } from 'node:module';
import path from 'node:path';
import type { Request, Response } from 'express';
import { bundleFile } from '../../lib/bundle';
import { markup } from '../../lib/pages/html';
import { needPeers, peerNotLoaded } from '../../lib/peers';
import { once } from '../../lib/values';
import type { Middleware } from '../request/middleware';
import { express } from '../request/packages';
import { checkOpenApiOptions, openApi, type OpenApiOptions } from './document';
import { documented } from './documented';
import { readApp } from './mounted-routes';

const OWNER = 'apiDocs';
const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'; connect-src 'self'";

/** With no validator, nothing is sent to swagger.io; with no query config, no link can load another document. */
const START = `SwaggerUIBundle({
  url: new URL('openapi.json', document.currentScript.src).pathname,
  dom_id: '#explorer',
  validatorUrl: null,
  queryConfigEnabled: false,
  deepLinking: true,
});
`;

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
export function apiDocs(app: object, options: OpenApiOptions): Middleware {
  readApp(OWNER, app);
  checkOpenApiOptions(OWNER, options);
  const root = swaggerFolder();
  const document = once(() => openApi(app, options));
  const json = once(() => JSON.stringify(document()));
  const overlayPath = once(
    () =>
      readApp(OWNER, app, options.mounts).routes.find(
        ({ before }) => before.at(-1)?.authRoute?.path === '/client.js',
      )?.path,
  );

  function sendPage({ baseUrl, app: served }: Request, res: Response): void {
    const { servers = [], 'x-unread': unread = [] } = document();
    const others = servers.flatMap(({ url }) => (URL.canParse(url) ? new URL(url).origin : []));
    const overlay = overlayPath();
    const page = markup`<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1"><title>${options.title}</title><link rel="icon" href="data:,"><link rel="stylesheet" href="${baseUrl}/swagger-ui.css">${
      overlay && markup`<script src="${served === app ? served.path() : ''}${overlay}"></script>`
    }<main><div id="explorer"></div>${
      unread.length > 0 &&
      markup`<div class="swagger-ui"><section class="wrapper"><h2>Not in this document</h2><ul>${unread.map((line) => markup`<li>${line}</li>`)}</ul></section></div>`
    }</main><script src="${baseUrl}/swagger-ui-bundle.js"></script><script src="${baseUrl}/start.js"></script></html>`;
    res
      .set('Content-Security-Policy', [POLICY, ...others].join(' '))
      .type('html')
      .send(page.text);
  }

  const router = express().Router();
  router.use(documented({ hidden: true }));
  router.get('/', sendPage);
  router.get('/openapi.json', (_req, res) => void res.type('json').send(json()));
  router.get('/start.js', (_req, res) => void res.type('js').send(START));
  for (const file of ['swagger-ui.css', 'swagger-ui-bundle.js'])
    router.get(`/${file}`, (_req, res) => res.sendFile(file, { root }));
  return router as unknown as Middleware;
}
