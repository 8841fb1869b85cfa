import express from 'express';
import { errorHandler, gatehouse, requireAuth } from 'express-gatehouse';
import { openAccounts } from 'express-gatehouse/accounts';

openAccounts({ database: 'site.sqlite', timeout: '20s' }).then((accounts) => {
  const app = express();
  app.use(gatehouse({ secret: process.env.SECRET, accounts }));
  app.get('/private', requireAuth(), (req, res) => res.json(req.user));
  app.use(errorHandler());

  const server = app.listen(0, '127.0.0.1', () =>
    console.log(`http://127.0.0.1:${server.address().port}`),
  );
});
