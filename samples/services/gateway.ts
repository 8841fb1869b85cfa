import express, { type Express } from 'express';
import {
  basicAuth,
  errorHandler,
  gatehouse,
  notFound,
  requireAuth,
  userFetch,
  type TokenIssuer,
} from 'express-gatehouse';
import type { Users } from '../demo-users';

interface Settings {
  readonly users: Users;
  readonly tokens: TokenIssuer;
  readonly sessionSecret: string;
  readonly billingSecret: string;
  readonly ordersUrl: string;
  readonly billingUrl: string;
}

/** Users come in by session, Basic or token. The services behind it see one kind of credential each. */
export function gateway({
  users,
  tokens,
  sessionSecret,
  billingSecret,
  ordersUrl,
  billingUrl,
}: Settings): Express {
  const withOwnToken = userFetch({ origins: ordersUrl });
  const withProof = userFetch({
    origins: billingUrl,
    signedIdentity: { secret: billingSecret, service: 'billing' },
  });

  const app = express();
  const auth = gatehouse({
    secret: sessionSecret,
    verify: users.check,
    loadUser: users.find,
    tokens,
  });
  app.use(auth, basicAuth({ auth, verify: users.check, optional: true }));

  app.get('/orders', requireAuth(), async (req, res) => {
    const answer = await withOwnToken(req, `${ordersUrl}/orders`);
    res.status(answer.status).json(await answer.json());
  });
  app.get('/invoices', requireAuth(), async (req, res) => {
    const answer = await withProof(req, `${billingUrl}/invoices`);
    res.status(answer.status).json(await answer.json());
  });
  return app.use(notFound(), errorHandler());
}
