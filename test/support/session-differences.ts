// Plays the same random visits against plain express-session with Passport, and against sessionAuth.
// Whatever may differ is in the manual's list "How sessions differ", and is named below.
import express from 'express';
import { sessionAuth } from 'express-gatehouse';
import session from 'express-session';
import fc from 'fast-check';
import { Passport } from 'passport';
import { DAY, HOUR, MINUTE, SECRET } from './app';
import { holds } from './random';
import { listen } from './servers';

const maxAges = fc.constantFrom(undefined, 4_000, 20 * MINUTE, 2 * HOUR, DAY, 14 * DAY);
const optionsOfApps = fc.record({
  rolling: fc.boolean(),
  saveUninitialized: fc.boolean(),
  maxAge: maxAges,
});
const actions = fc.oneof(
  { weight: 6, arbitrary: fc.constant({ act: 'read' }) },
  { weight: 4, arbitrary: fc.record({ act: fc.constant('write'), value: fc.nat(3) }) },
  { weight: 2, arbitrary: fc.record({ act: fc.constant('login'), keeps: fc.boolean() }) },
  { weight: 1, arbitrary: fc.record({ act: fc.constant('setMaxAge'), maxAge: maxAges }) },
  {
    weight: 3,
    arbitrary: fc.record({
      act: fc.constantFrom('regenerate', 'logout', 'destroy', 'save', 'reload'),
    }),
  },
  {
    weight: 2,
    arbitrary: fc.record({ act: fc.constant('stream'), value: fc.constantFrom(undefined, 1) }),
  },
);
/** As a share of the cookie's lifetime, so that most visits come in time and some do not. */
const waits = fc.constantFrom(0, 0.02, 0.3, 0.6, 0.6, 0.8, 0.8, 1.3);
const visits = fc.array(fc.tuple(waits, actions), { minLength: 4, maxLength: 16, size: 'max' });

let writes = 0;
const ACTS = {
  read: (req, done) => done(),
  stream(req, done, { value }) {
    if (value !== undefined) req.session.value = value;
    req.res.write(' ');
    done();
  },
  write: (req, done, { value }) => ((req.session.value = value), done()),
  setMaxAge(req, done, { maxAge = null }) {
    req.session.cookie.maxAge = maxAge;
    // express-session saves no change to the cookie alone.
    req.session.writes = ++writes;
    done();
  },
  login: (req, done, { keeps }) => req.login({ id: 'ann' }, { keepSessionInfo: keeps }, done),
  logout: (req, done) => req.logout(done),
  regenerate: (req, done) => req.session.regenerate(done),
  destroy: (req, done) => req.session.destroy(done),
  save: (req, done) => (req.session.value === undefined ? done() : req.session.save(done)),
  reload: (req, done) => req.session.reload(() => done()),
};

function appAround(...middlewares) {
  return express().use(middlewares, (req, res, next) => {
    const action = JSON.parse(req.query.action);
    const found = { user: req.user?.id, value: req.session.value, id: req.sessionID };
    const isEmpty = () =>
      Object.keys(req.session ?? {}).every((key) => /cookie|gatehouse/.test(key));
    ACTS[action.act](
      req,
      (error) => (error ? next(error) : res.end(JSON.stringify({ ...found, isEmpty: isEmpty() }))),
      action,
    );
  });
}

function browserAt(url) {
  const browser = {
    cookie: undefined,
    async visit(action) {
      if (browser.cookie?.expires <= Date.now()) browser.cookie = undefined;
      const sent = browser.cookie?.pair ?? '';
      const response = await fetch(`${url}?action=${JSON.stringify(action)}`, {
        headers: { cookie: sent },
      });
      if (!response.ok) throw new Error(await response.text());
      const { id, ...found } = await response.json();
      for (const header of response.headers.getSetCookie()) {
        const [, date] = /Expires=([^;]+)/.exec(header) ?? [];
        browser.cookie = {
          pair: header.split(';')[0],
          expires: date ? Date.parse(date) : Infinity,
        };
      }
      return { ...found, isResumed: sent.includes(id) };
    },
  };
  return browser;
}

const plainSessions = ({ maxAge, ...options }, store) =>
  session({ ...options, secret: SECRET, resave: false, store, cookie: { maxAge } });

export const MOUNTINGS = {
  'our store': ({ maxAge, ...options }, passport) =>
    sessionAuth({ ...options, secret: SECRET, passport, cookie: { maxAge } }),
  "the app's store": ({ maxAge, ...options }, passport, store) =>
    sessionAuth({ ...options, secret: SECRET, passport, cookie: { maxAge }, store }),
  "behind the app's express-session": (options, passport, store) => [
    plainSessions(options, store),
    sessionAuth({ secret: SECRET, passport }),
  ],
};

/** Activity is recorded once a minute, or ten times in a short `maxAge`. A cookie's date has no milliseconds. */
const slackOf = (maxAge = Infinity) => Math.min(MINUTE, maxAge / 10) + 1_000;

/** Whether one of the listed limits may have ended our session. */
function isAtLimit({ maxAge, startedAt, seenAt }, now) {
  const lifetime = maxAge > 12 * HOUR ? 30 * DAY : 12 * HOUR;
  return now - startedAt >= lifetime || now - seenAt >= (maxAge ?? 30 * MINUTE) - slackOf(maxAge);
}

/** @param newStore Gives an express-session store. Each side gets its own object. */
export async function compareSessions(mounting, newStore, runs) {
  const passport = new Passport();
  passport.serializeUser(({ id }, done) => done(null, id));
  passport.deserializeUser((id, done) => done(null, { id }));
  const apps = {};
  const servers = await Promise.all(
    ['theirs', 'ours'].map((side) => listen((req, res) => apps[side](req, res))),
  );
  const stores = [await newStore(), await newStore()];
  const counts = { resumed: 0, atLimit: 0 };

  async function play(options, steps) {
    // Each middleware listens to its store, and leaves its own `generate` there.
    for (const store of stores) delete store.removeAllListeners().generate;
    apps.theirs = appAround(plainSessions(options, stores[0]), passport.session());
    apps.ours = appAround(MOUNTINGS[mounting](options, passport, stores[1]));
    const [theirs, ours] = servers.map(({ url }) => browserAt(url));
    let life = { maxAge: options.maxAge };

    for (const [wait, action] of steps) {
      jest.setSystemTime(Date.now() + Math.round(wait * (life.maxAge ?? 30 * MINUTE)));
      const now = Date.now();
      const left = Math.abs(theirs.cookie?.expires - now);
      const [expected, found] = [await theirs.visit(action), await ours.visit(action)];
      if (expected.isResumed && !found.isResumed) {
        counts.atLimit++;
        if (isAtLimit(life, now) || left <= slackOf(life.maxAge)) return;
      }
      // On some stores, express-session's `save()` writes back an expiry that has passed.
      if (life.wasSaved && found.isResumed && !expected.isResumed) return;
      expect(found).toEqual(expected);
      if (found.isResumed) counts.resumed++;

      const isNew = !found.isResumed || /^(log|regenerate|destroy)/.test(action.act);
      const kept = action.keeps && found.isResumed ? life.maxAge : options.maxAge;
      if (isNew) life = { maxAge: kept, startedAt: now };
      life = { ...life, seenAt: now, ...(action.act === 'setMaxAge' && { maxAge: action.maxAge }) };

      life.wasSaved ||= action.act === 'save';
      // A shorter `maxAge` brings the absolute timeout back.
      if (isAtLimit(life, now)) return;

      // Our stores keep no empty session, unless they are told to.
      if (mounting === 'our store' && found.isEmpty && !options.saveUninitialized)
        theirs.cookie = ours.cookie = undefined;
      // They send a cookie whose `maxAge` was taken away; express-session leaves the old one.
      if (mounting === 'our store' && action.act === 'setMaxAge' && !action.maxAge)
        theirs.cookie.expires = Infinity;
      expect(Boolean(ours.cookie)).toBe(Boolean(theirs.cookie));
      if (!ours.cookie) continue;
      const cap = life.maxAge > 12 * HOUR ? life.startedAt + 30 * DAY : Infinity;
      expect(ours.cookie.expires).toBeLessThanOrEqual(theirs.cookie.expires);
      expect(ours.cookie.expires).toBeGreaterThanOrEqual(
        Math.min(theirs.cookie.expires, cap) - slackOf(life.maxAge),
      );
    }
  }

  // Only the date moves, for the cookies' and the stores' own arithmetic.
  jest.useFakeTimers({
    doNotFake: `hrtime nextTick performance queueMicrotask setImmediate clearImmediate
      setInterval clearInterval setTimeout clearTimeout`.split(/\s+/),
  });
  try {
    await holds(fc.asyncProperty(optionsOfApps, visits, play), runs);
  } finally {
    jest.useRealTimers();
    await Promise.all(servers.map(({ close }) => close()));
  }
  return counts;
}
