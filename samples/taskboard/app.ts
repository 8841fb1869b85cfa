import { isIP } from 'node:net';
import path from 'node:path';
import { Eta } from 'eta';
import express, { type Express } from 'express';
import {
  errorHandler,
  gatehouse,
  notFound,
  parseBody,
  requireAuth,
  tokenIssuer,
  type Store,
} from 'express-gatehouse';
import { openAccounts } from 'express-gatehouse/accounts';
import { admin } from 'express-gatehouse/admin';
import { emailLogin } from 'express-gatehouse/email-login';
import { apiDocs, documented } from 'express-gatehouse/openapi';
import type { Config } from './config';
import { apiController, tokenFor } from './controllers/api';
import { pagesController } from './controllers/pages';
import { tasksController } from './controllers/tasks';
import { seed } from './models/seed';
import { Tasks } from './models/tasks';

const HEADERS = {
  'Content-Security-Policy':
    "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
  'Cache-Control': 'no-store',
  'Referrer-Policy': 'same-origin',
};

export async function createApp(config: Config, sharedStore?: Store): Promise<Express> {
  const accounts = await openAccounts({
    database: config.databaseFile,
    store: sharedStore,
    siteName: 'Task board',
    defaultRoles: 'member',
    siteUrl: config.siteUrl,
    // Browsers make passkeys only for a domain name.
    passkeys: isIP(new URL(config.siteUrl).hostname) ? undefined : { origin: config.siteUrl },
    onDelete: ({ id }) => tasks.forget(id),
    // Stands in for a mail server. A real site must keep these out of its log.
    send(message) {
      const { type, url, code, disownUrl } = { url: '', code: '', disownUrl: '', ...message };
      console.log(`Message (${type}): ${url} ${code}`);
      if (disownUrl) console.log(`  Not your account? ${disownUrl}`);
    },
    notify: ({ type, to }) => console.log(`Notice (${type}) to ${to}`),
  });
  const auth = gatehouse({
    secret: config.sessionSecret,
    accounts,
    features: [emailLogin(), admin({ role: 'admin', impersonate: true })],
    pages: {
      siteName: 'Task board',
      home: '/board',
      texts: {
        loginHint:
          config.demoPassword && `Try member or admin, with the password ${config.demoPassword}`,
      },
      layout: (page, { user, path }) => eta.render('layout', { ...page, user, path }),
    },
  });
  // Not given to gatehouse(): a token opens the API alone, and no page.
  const tokens = tokenIssuer({
    auth,
    secret: config.tokenSecret,
    issuer: 'taskboard',
    audience: 'taskboard-api',
    refreshTtl: '15m',
  });
  const tasks: Tasks = new Tasks(config.databaseFile, async (id) => {
    const account = await accounts.find(id);
    return account?.displayName ?? account?.userName ?? 'a former member';
  });
  await seed(config, accounts, tasks);

  const views = path.join(__dirname, 'views');
  const eta = new Eta({ views, cache: true });
  const app = express().disable('x-powered-by').set('trust proxy', 'loopback');
  app.set('views', views).set('view engine', 'eta');
  app.engine('eta', (file, data, done) => done(null, eta.render(path.basename(file), data)));

  app.use(express.static(path.join(__dirname, 'public')));
  app.use((_req, res, next) => {
    res.set(HEADERS);
    next();
  });

  app.use(auth);
  app.use(parseBody());
  app.use((req, res, next) => {
    Object.assign(res.locals, { user: req.user, path: req.path, isActing: req.identity?.actor });
    next();
  });
  app.use(apiController(tasks, auth, tokens, config.siteUrl));
  app.use(
    '/docs',
    requireAuth(),
    apiDocs(app, { title: 'Task board', version: '1.0', tokenFor: (req) => tokenFor(req, tokens) }),
  );

  // What follows is pages, which are no part of the API's document.
  app.use(documented({ hidden: true }));
  app.use(pagesController());
  app.use(tasksController(tasks));

  app.use(notFound());
  app.use(
    errorHandler({ renderPage: (error, req) => eta.render('error', { error, user: req.user }) }),
  );
  return app;
}
