import { readFileSync } from 'node:fs';
import path from 'node:path';
import { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { HttpError, sessionAuth } from 'express-gatehouse';
import request from 'supertest';
import { appWith, SECRET } from '../../support/app';

const VIEW = path.basename(__filename);

/** The route has begun a download and changed the session, so the response is held for the store. */
function siteWith(...exceptionHandlers) {
  return appWith(
    (app) => {
      app.set('views', __dirname).engine('ts', (file, { text }, done) => {
        setImmediate(() => (text ? done(null, `<p>${text}`) : done(new Error('Broken view'))));
      });
      app.use(sessionAuth({ secret: SECRET }), (req, res, next) => {
        req.session.seen = true;
        res.attachment('report.pdf').set('Content-Encoding', 'gzip');
        next(new Error('Sold out'));
      });
    },
    { exceptionHandlers },
  );
}
const logOf = (app) => app.log.error.mock.calls.map(([, line]) => line);

describe('an exception handler that answers by itself', () => {
  test.each([
    ['json', (res) => res.status(409).json({ left: 0 }), 409, '{"left":0}'],
    ['redirect', (res) => res.redirect('/cart'), 302, 'Found. Redirecting to /cart'],
    ['render', (res) => res.status(410).render(VIEW, { text: 'Gone' }), 410, '<p>Gone'],
    [
      'render with a callback',
      (res) => res.render(VIEW, { text: 'Gone' }, (error, html) => res.send(`${html}!`)),
      200,
      '<p>Gone!',
    ],
    [
      'sendFile',
      (res) => res.type('text').sendFile(__filename),
      200,
      readFileSync(__filename, 'utf8'),
    ],
    ['a stream', (res) => void Readable.from(['a', 'b']).pipe(res.type('text')), 200, 'ab'],
    ['send, after a wait', async (res) => (await nextTurn(), res.send('Later')), 200, 'Later'],
  ])('with %s has the last word', async (_, answer, status, text) => {
    const later = jest.fn();
    const app = siteWith((error, req, res) => answer(res), later);
    const res = await request(app).get('/').expect(status, text);
    expect(res.get('Content-Disposition')).toBeUndefined();
    expect(res.get('Cache-Control')).toContain('no-store');
    expect([later.mock.calls, logOf(app)]).toEqual([[], []]);
  });

  test('with a 5xx has the error logged', async () => {
    const app = siteWith((error, req, res) => res.status(503).render(VIEW, { text: 'Sorry' }));
    await request(app).get('/').expect(503, '<p>Sorry');
    expect(logOf(app)).toEqual(['GET / failed with 503']);
  });

  test.each([
    ['a missing view', (res) => res.render('missing.ts')],
    ['a broken view', (res) => res.render(VIEW)],
    ['a missing file', (res) => res.sendFile(path.join(__dirname, 'missing.html'))],
    [
      'a throw after render',
      (res) => {
        res.render(VIEW, { text: 'Gone' });
        throw new Error('broken');
      },
    ],
  ])('gets our 500 for %s, and both errors are logged', async (_, answer) => {
    const app = siteWith((error, req, res) => answer(res));
    const { body } = await request(app).get('/').expect(500);
    expect(body.responseStatus.message).toBe('Internal Server Error');
    expect(logOf(app)).toEqual(["GET /: the app's error handling failed", 'GET / failed with 500']);
  });
});

describe('an exception handler that leaves the answer to us', () => {
  test('keeps the headers and cookies that it set', async () => {
    const app = siteWith(
      (error, req, res) => res.cookie('notice', 'sold').set('Content-Language', 'en'),
      () => HttpError.conflict(),
    );
    const res = await request(app).get('/').expect(409).expect('Content-Language', 'en');
    expect(res.get('Set-Cookie')).toContain('notice=sold; Path=/');
  });

  test('may render a view for the body', async () => {
    const app = siteWith(async (error, req, res) => {
      const body = await new Promise((resolve) =>
        res.render(VIEW, { text: 'Gone' }, (failure, html) => resolve(html)),
      );
      return new HttpError(410, 'Gone', { body });
    });
    await request(app).get('/').expect(410, '<p>Gone');
  });

  test('is not credited with what the route writes after next(error)', async () => {
    const app = appWith(
      (app) => app.use((req, res, next) => (next(new Error('late')), res.send('whole'))),
      { exceptionHandlers: () => undefined },
    );
    await request(app).get('/').expect(200, 'whole');
    expect(logOf(app)).toEqual(['GET / failed after its response had begun']);
  });
});
