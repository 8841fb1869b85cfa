import { requireAuth } from 'express-gatehouse';
import { MINUTE } from '../support/app';
import {
  describeInBrowser,
  knowsItsUser,
  noticeOf,
  overlayOf,
  typeLogin,
} from '../support/browser';
import { eventually } from '../support/servers';
import { asGlobal, begin, openSite, outcomeOf } from './site';

const comeBack = (page) => page.evaluate(() => dispatchEvent(new Event('focus')));
const WARNS = { tag: 'data-warn-before="2m"' };

describeInBrowser('the end of a session', (openPage) => {
  /** The browser's timers and the server's clock move together. */
  async function timed(options) {
    const page = await openPage();
    await page.clock.install();
    // A jump of the clock would time out a check that is still under way.
    await page.context().addInitScript('AbortSignal.timeout = () => new AbortController().signal');
    const site = await openSite(page, options);
    async function pass(minutes) {
      site.clock.advance(minutes * MINUTE);
      await page.clock.fastForward(minutes * MINUTE + 1_000);
    }
    const isSignedIn = async () =>
      (await page.request.get(`${site.url}/auth?gatehouse=passive`)).ok();
    return { page, site, pass, isSignedIn, notice: noticeOf(page) };
  }

  test('is told by a notice, and the login is asked for when the user comes back', async () => {
    const { page, pass, notice, isSignedIn } = await timed();
    await pass(30);
    await notice.getByText('Your session has ended.').waitFor();
    await comeBack(page);
    await typeLogin(overlayOf(page));
    await overlayOf(page).waitFor({ state: 'detached' });
    expect(await isSignedIn()).toBe(true);
  });

  test('someone who comes back to a field keeps the focus', async () => {
    const { page, site, notice } = await timed({ body: '<input>' });
    await page.click('input');
    site.expire();
    await comeBack(page);
    await notice.getByText('ended').waitFor();
    expect(await overlayOf(page).count()).toBe(0);
  });

  test('the page reloads if another user answers that request', async () => {
    const { page, site } = await timed({ body: (req) => `<p>${req.user?.userName}</p>` });
    site.expire();
    await comeBack(page);
    await typeLogin(overlayOf(page), 'admin');
    await page.getByText('admin').waitFor();
    expect(await page.textContent('main p')).toBe('admin');
  });

  test('the warning keeps nothing alive by itself', async () => {
    const { page, pass, notice, isSignedIn } = await timed(WARNS);
    await pass(28);
    await notice.getByRole('button', { name: 'Stay signed in' }).waitFor();
    await Promise.all([page.waitForResponse(/passive/), comeBack(page)]);
    await pass(2);
    await notice.getByText('Your session has ended.').waitFor();
    expect(await isSignedIn()).toBe(false);
  });

  test('"Stay signed in" puts the end off, and takes the warning from every tab', async () => {
    const { page, site, pass, notice, isSignedIn } = await timed(WARNS);
    const other = await page.context().newPage();
    await other.goto(site.url);
    await knowsItsUser(other);
    await pass(28);
    await Promise.all([comeBack(page), comeBack(other)]);
    await noticeOf(other).getByText('about to end').waitFor();
    await notice.getByRole('button', { name: 'Stay signed in' }).click();
    await noticeOf(other).waitFor({ state: 'detached' });
    site.clock.advance(20 * MINUTE);
    expect(await isSignedIn()).toBe(true);
  });

  test('before the absolute timeout, which nothing puts off, it offers a new login', async () => {
    const session = { absoluteTimeout: '30m' };
    const { page, site, pass, notice, isSignedIn } = await timed({ ...WARNS, session });
    await pass(28);
    await notice.getByRole('button', { name: 'Log in' }).click();
    await typeLogin(overlayOf(page));
    await overlayOf(page).waitFor({ state: 'detached' });
    site.clock.advance(20 * MINUTE);
    expect(await isSignedIn()).toBe(true);
  });

  test('a time that cannot be read is an error that shows the form', async () => {
    const page = await openPage();
    const [error] = await Promise.all([
      page.waitForEvent('pageerror'),
      openSite(page, { tag: 'data-user="" data-warn-before="soon"' }),
    ]);
    expect(error.message).toContain('"2m"');
  });

  test.each([
    ['ky', { head: asGlobal('ky', 'ky', 'ky') }, `ky.post('/work', { timeout: 1500 })`],
    ['axios', { library: 'axios' }, `axios.post('/work', {}, { timeout: 1500 })`],
    ['jQuery', { library: 'jquery' }, `$.post({ url: '/work', timeout: 1500 })`],
    ["the app's own guard", {}, `fetch('/own-guard', { method: 'POST' })`],
  ])('the overlay says to repeat a write that is lost through %s', async (_, options, call) => {
    const page = await openPage();
    (await openSite(page, options)).expire();
    await begin(page, `() => ${call}`);
    await overlayOf(page).getByText('Repeat it after you log in').waitFor();
    expect(await overlayOf(page).textContent()).not.toContain('carry on');
  });

  describe('an EventSource', () => {
    const body = `<script>seen = []; source = new EventSource('/events?room=1');
      source.onmessage = (event) => seen.push(event.data);
      source.addEventListener('tick', (event) => seen.push('tick ' + event.lastEventId));</script>`;
    async function streaming(
      answer = (res, id) =>
        res.write(`retry: 50\nid: ${id}\ndata: ${id}\n\nevent: tick\ndata:.\n\n`),
    ) {
      const streams = [];
      const mount = (app) =>
        app.get('/events', requireAuth(), (req, res) => {
          streams.push({ res, query: { ...req.query }, lastId: req.get('last-event-id') });
          answer(res.type('text/event-stream'), streams.length);
        });
      const page = await openPage();
      const site = await openSite(page, { body, mount });
      async function endSession() {
        const count = streams.length;
        await page.waitForFunction(`seen.length === ${2 * count}`);
        site.expire();
        streams.at(-1).res.end();
      }
      return { page, streams, endSession };
    }

    test('goes on after each login from where it was, until it is closed', async () => {
      const { page, streams, endSession } = await streaming();
      await endSession();
      await typeLogin(overlayOf(page));
      await page.waitForFunction('seen.length === 4');
      await endSession();
      await overlayOf(page).press('Escape');
      expect(await page.evaluate('source.readyState')).toBe(0);
      await noticeOf(page).getByRole('button', { name: 'Log in' }).click();
      await typeLogin(overlayOf(page));
      await page.waitForFunction('seen.length === 6');
      expect(await page.evaluate('[source.readyState, ...seen].join()')).toBe(
        '1,1,tick 1,2,tick 2,3,tick 3',
      );
      expect(streams.map(({ query, lastId }) => [query, lastId])).toEqual(
        [undefined, '1', '2'].map((id) => [{ room: '1' }, id]),
      );
      await page.evaluate('source.close()');
      await eventually(() => expect(streams[2].res.closed).toBe(true));
    });

    test('that the page closes meanwhile stays closed', async () => {
      const { page, streams, endSession } = await streaming();
      await endSession();
      await overlayOf(page).waitFor();
      await begin(page, `() => (source.close(), fetch('/work').then(() => source.readyState))`);
      await typeLogin(overlayOf(page));
      expect([await outcomeOf(page), streams.length]).toEqual([2, 1]);
    });

    test('that fails on a live session fails as ever', async () => {
      const { page, streams } = await streaming((res) => res.status(204).end());
      await begin(
        page,
        `() => new Promise((done) => (new EventSource('/events').onerror = ({ target }) => done(target.readyState)))`,
      );
      expect([await outcomeOf(page), streams.length]).toEqual([2, 2]);
    });
  });
});
