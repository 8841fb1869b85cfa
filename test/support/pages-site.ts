import { gatehouse, requireAuth, requireRecentLogin } from 'express-gatehouse';
import { openAccounts } from 'express-gatehouse/accounts';
import { oidc } from 'express-gatehouse/oidc';
import { MEMBER } from './accounts';
import { appWith, fakeClock, fakeLog, SECRET } from './app';
import { eventually, listen } from './servers';
import { CLIENT, startStandIn } from './stand-in';

const opened = [];
afterEach(() => Promise.all(opened.splice(0).map(({ close }) => close())));

/** A site on accounts with our pages, passkeys and one provider. It has one member. */
export async function pagesSite({
  accounts: more,
  pages = true,
  mount,
  before,
  claims,
  features,
  open = openAccounts,
} = {}) {
  const server = await listen((req, res) => app(req, res));
  const provider = await startStandIn({
    claims: () => ({ auth_time: Math.floor(clock() / 1000), ...claims }),
  });
  const url = `http://localhost:${server.port}`;
  const [clock, sent, notices] = [fakeClock(), [], []];
  const accounts = await open({
    database: ':memory:',
    clock,
    log: fakeLog(),
    timeout: '20s',
    siteUrl: url,
    passkeys: { origin: url },
    send: (message) => void sent.push(message),
    notify: (notice) => void notices.push(notice),
    ...more,
  });
  opened.push(server, provider, accounts);
  const callbackUrl = `${url}/auth/providers/company/callback`;
  const providers = oidc({
    name: 'company',
    label: 'Company',
    issuer: provider.url,
    callbackUrl,
    ...CLIENT,
  });
  const app = appWith((app) => {
    before?.(app);
    app.use(gatehouse({ secret: SECRET, accounts, clock, providers, pages, features }));
    app.get('/', (req, res) =>
      res.send(
        `<!doctype html><script src="/auth/client.js"></script><h1>Home of ${req.user?.userName}</h1>`,
      ),
    );
    app.all('/private', requireAuth(), (req, res) => res.json(req.user));
    app.all('/recent', requireRecentLogin('5m'), (req, res) => res.json(req.user));
    mount?.(app);
  });
  const nextMail = () => eventually(() => ({ url: sent[0].url, ...sent.shift() }));
  return {
    url,
    api: server.url,
    accounts,
    clock,
    sent,
    notices,
    nextMail,
    nextToken: async () => new URL((await nextMail()).url).searchParams.get('token'),
    member: await accounts.create({
      ...MEMBER,
      ...(more?.passwords === false && { password: undefined }),
      ...(more?.usernames === false && { userName: undefined }),
      emailVerified: true,
    }),
  };
}
