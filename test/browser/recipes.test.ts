import { readFileSync } from 'node:fs';
import path from 'node:path';
import { requireAuth } from 'express-gatehouse';
import { Server } from 'socket.io';
import { describeInBrowser, overlayOf, typeLogin } from '../support/browser';
import { ROOT } from '../support/servers';
import { begin, openSite, outcomeOf } from './site';

const BLOCKS = readFileSync(path.join(ROOT, 'docs/overlay.md'), 'utf8').split(/```\w*/);
const recipe = (words) => BLOCKS.find((block, index) => index % 2 && block.includes(words));

describeInBrowser("the manual's recipe", (openPage) => {
  test('connects a socket after the login', async () => {
    const page = await openPage();
    const site = await openSite(page);
    const io = new Server(site.server);
    io.engine.use(site.sessions);
    io.use(({ request }, next) => next(request.user ? undefined : new Error('Log in')));
    io.on('connection', (socket) => socket.emit('hello', socket.request.user.userName));
    await page.addScriptTag({ url: '/socket.io/socket.io.js' });
    site.expire();
    await begin(
      page,
      `() => new Promise((done) => { const socket = io().on('hello', done); ${recipe('connect_error')} })`,
    );
    await typeLogin(overlayOf(page));
    expect(await outcomeOf(page)).toBe('member');
    io.engine.close();
  });

  test('loads a guarded chunk after the login', async () => {
    const page = await openPage();
    const mount = (app) =>
      app.get('/reports.js', requireAuth(), (req, res) => res.type('js').send('window.got = 1'));
    const site = await openSite(page, { mount });
    site.expire();
    await begin(page, `async () => { ${recipe('reports.js')}; return got; }`);
    await typeLogin(overlayOf(page));
    expect(await outcomeOf(page)).toBe(1);
  });
});
