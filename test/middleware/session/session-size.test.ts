import { memoryStore } from 'express-gatehouse';
import { fakeClock, get, logIn, MINUTE, post, sessionApp } from '../../support/app';

const site = (session) =>
  sessionApp({
    session,
    mount(app, sessions) {
      const text = ({ params }) => 'é'.repeat(params.bytes / 2);
      app.post('/fill/:bytes', (req, res) => ((req.session.text = text(req)), res.end()));
      app.post('/update/:bytes', (req, res, next) =>
        sessions.update(req, 'text', () => text(req)).then(() => res.end(), next),
      );
    },
  });

test.each(['fill', 'update'])(
  'a %s beyond 1 MiB fails, says why, and leaves the session as it was',
  async (route) => {
    const app = site();
    const cookie = await logIn(app);
    await post(app, `/${route}/1000000`, cookie).expect(200);
    await post(app, `/${route}/1100000`, cookie).expect(500);
    expect(app.log.error.mock.calls[0][0].err.message).toContain('"maxSessionBytes" is 1048576');
    expect((await get(app, '/session', cookie)).body.text).toHaveLength(500_000);
  },
);

test('a larger session that is already stored opens, stays alive and can shrink, but not grow', async () => {
  const [store, clock] = [memoryStore(), fakeClock()];
  const roomy = site({ store, clock, maxSessionBytes: 5_000_000 });
  const cookie = await logIn(roomy);
  await post(roomy, '/fill/3000000', cookie).expect(200);
  const app = site({ store, clock });
  for (let visit = 0; visit < 3; visit++) {
    clock.advance(20 * MINUTE);
    await get(app, '/private', cookie).expect(200);
  }
  await post(app, '/fill/3000002', cookie).expect(500);
  await post(app, '/fill/2000000', cookie).expect(200);
});
