import type { Request, Response } from 'express';
import type { Store as ExpressStore } from 'express-session';
import { asError } from '../../lib/errors/recognise';
import { setupError } from '../../lib/options/check';
import type { SessionCookie } from '../../lib/session/cookie';
import type { SessionRecord } from '../../lib/session/record';
import { explainAnonymous } from '../request/explain';
import { expressSession } from '../request/packages';
import { realmOf } from '../request/realm';
import { bestOf, whyNoSession } from '../session/backend/find-session';
import { reportLate } from '../session/backend/late-failure';
import type { SessionSettings } from '../session/backend/contract';

type Generating = ExpressStore & { generate?: (req: Request) => void };
type Open = (req: Request, res: Response, cookie: SessionCookie) => Promise<void>;

/** An express-session store is driven by that package's own middleware, once for each cookie name. */
export function expressStoreOpener(store: ExpressStore, settings: SessionSettings): Open {
  const { cookies, rolling, saveUninitialized } = settings;
  checkNewerAttributes(cookies.http);
  const all = [cookies.http, cookies.https];
  // The instances share the store's `generate`, so they must agree on the attributes.
  const secure = all.every(({ attributes }) => attributes.secure) || 'auto';
  const earlier = (store as Generating).generate;
  const middlewares = new Map(
    all.map((cookie) => [
      cookie,
      expressSession()({
        store,
        name: cookie.name,
        secret: [...cookie.secrets],
        cookie: { ...cookie.attributes, secure, maxAge: cookie.maxAge },
        resave: false,
        rolling,
        saveUninitialized,
      }),
    ]),
  );
  keepOwnGenerate(store, settings, earlier);
  const read = (id: string): Promise<SessionRecord | undefined> =>
    new Promise((resolve) => {
      store.get(id, (_error, data) => resolve((data ?? undefined) as SessionRecord | undefined));
    });

  return async (req, res, cookie) => {
    const header = req.headers.cookie;
    const verified = cookie.verifiedIn(header);
    const found = await Promise.all(
      verified.map(async (sent) => ({
        sent,
        record: verified.length > 1 ? await read(sent.id) : undefined,
      })),
    );
    const sent = bestOf(found, settings)?.sent;

    await new Promise<void>((resolve, reject) => {
      let isOpen = false;
      // express-session reads the first cookie of its name, and does so at once.
      if (sent) req.headers.cookie = `${cookie.name}=${encodeURIComponent(sent.value)}`;
      try {
        middlewares.get(cookie)?.(req, res, (error?: unknown) => {
          // It calls again when a save fails.
          if (isOpen) reportLate(req, error);
          else if (error) reject(asError(error));
          isOpen = true;
          resolve();
        });
      } finally {
        if (sent) req.headers.cookie = header;
      }
    });
    if (req.sessionID !== sent?.id)
      explainAnonymous(req, res, whyNoSession(req, cookie, cookies, verified));
  };
}

/** Gives the request an empty session. Without an id, express-session neither saves it nor sets a cookie. */
export function ignoreSession(req: Request): void {
  req.sessionStore.generate(req);
  Object.assign(req, { sessionID: undefined, user: undefined });
}

/** Before 1.18, express-session would leave them out of the cookie. */
function checkNewerAttributes({ attributes: { partitioned, priority } }: SessionCookie): void {
  const { Cookie } = expressSession() as unknown as { Cookie: new () => { data: object } };
  if ((!partitioned && !priority) || 'partitioned' in new Cookie().data) return;
  throw setupError(
    'sessionAuth',
    'with an express-session store, "partitioned" and "priority" need express-session 1.18. Run: npm install express-session@latest',
  );
}

/** express-session keeps its cookie's attributes in the store's `generate`, so a second realm would overwrite the first's. */
function keepOwnGenerate(
  store: Generating,
  settings: SessionSettings,
  earlier: Generating['generate'],
): void {
  const own = store.generate;
  if (earlier) store.generate = (req) => (realmOf(req) === settings ? own : earlier)?.(req);
}
