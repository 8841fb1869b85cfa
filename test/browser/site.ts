import { buildSync } from 'esbuild';
import express from 'express';
import { requireAuth, requireRecentLogin } from 'express-gatehouse';
import path from 'node:path';
import { fakeClock, HOUR, PASSWORD, sessionApp } from '../support/app';
import { knowsItsUser } from '../support/browser';
import { listen, ROOT } from '../support/servers';

const LIBRARIES = {
  jquery: 'jquery/dist/jquery.js',
  axios: 'axios/dist/axios.js',
  htmx2: 'htmx2/dist/htmx.js',
  htmx4: 'htmx.org/dist/htmx.js',
  bootstrap: 'bootstrap/dist/js/bootstrap.bundle.js',
  turbo: '@hotwired/turbo/dist/turbo.es2017-umd.js',
};

/** For a library that is an ES module or has imports: a script that makes it a global. */
export const asGlobal = (name, imported, source) =>
  `<script>${
    buildSync({
      stdin: {
        contents: `import ${imported} from '${source}'; window.${name} = ${name};`,
        resolveDir: ROOT,
      },
      bundle: true,
      minify: true,
      write: false,
    }).outputFiles[0].text
  }</script>`;

const html = (head, body) =>
  `<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>Page</title>${head}<body><main><h1>Page</h1>${body}</main>`;

/** A site with one page, and guarded routes that record each call that reaches them. */
export async function serveSite({
  tag = '',
  library,
  head = '',
  body = '',
  policy,
  session,
  routes,
  before,
  mount,
} = {}) {
  const clock = fakeClock();
  const calls = [];
  const scripts = [
    tag === false ? '' : `<script src="/auth/client.js" ${tag}></script>`,
    library ? `<script src="/library/${LIBRARIES[library]}"></script>` : '',
  ];
  const app = sessionApp({
    session: { clock, ...session },
    routes,
    before,
    mount(app) {
      function record(req, res) {
        calls.push({
          method: req.method,
          query: { ...req.query },
          body: req.body ?? '',
          user: req.user.userName,
          extra: req.get('x-extra'),
        });
        res.send('<turbo-frame id="frame"><p id="result">done</p></turbo-frame>');
      }
      app.use('/library', express.static(path.join(ROOT, 'node_modules')));
      mount?.(app, record);
      app.use(express.text({ type: () => true }));
      app.get('/', (req, res) =>
        res
          .set(policy ? { 'Content-Security-Policy': policy } : {})
          .send(html(head + scripts.join(''), body.call ? body(req) : body)),
      );
      app.get('/login', (req, res) => res.send(html('', '<p id="login-page">Login page</p>')));
      app.all('/work', requireAuth(), record);
      app.all('/recent', requireRecentLogin('5m'), record);
      app.all('/never', requireAuth(), () => {});
      app.all('/own-guard', (req, res) => (req.user ? record(req, res) : res.redirect('/login')));
      app.get('/foreign', (req, res) =>
        res
          .set({
            'Access-Control-Allow-Origin': '*',
            'Access-Control-Expose-Headers': '*',
            'X-Login-Url': '/login',
          })
          .sendStatus(401),
      );
    },
  });
  const server = await listen(app);
  return { ...server, calls, clock, sessions: app.sessions, expire: () => clock.advance(HOUR) };
}

/** Serves such a site, and shows its page to a signed-in user. */
export async function openSite(page, options = {}) {
  const { tag = '', user = 'member' } = options;
  const server = await serveSite(options);
  page.context().on('close', server.close);
  if (user)
    await page.request.post(`${server.url}/auth/credentials`, {
      data: { username: user, password: PASSWORD },
    });
  const asksWho = tag !== false && !tag.includes('data-user');
  await Promise.all([asksWho && page.waitForResponse(`${server.url}/auth`), page.goto(server.url)]);
  if (asksWho && user) await knowsItsUser(page);
  return server;
}

/** Starts a call in the page without waiting for it; `outcomeOf` waits. */
export const begin = (page, call) =>
  page.evaluate(
    `window.outcome = Promise.resolve().then(${call}).catch((error) => error.name ?? error); 0`,
  );
export const outcomeOf = (page) => page.evaluate('window.outcome');
