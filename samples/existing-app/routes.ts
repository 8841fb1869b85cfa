// The app as it was before it adopted anything. No step changes this file.
import path from 'node:path';
import { Router, urlencoded, type RequestHandler } from 'express';
import { Passport } from 'passport';
import { Strategy as LocalStrategy } from 'passport-local';
import type { Member, Users } from '../demo-users';

declare module 'express-session' {
  interface SessionData {
    clicks?: number;
  }
}

type Authenticator = InstanceType<typeof Passport>;

export function appPassport(users: Users): Authenticator {
  const passport = new Passport();
  passport.use(
    new LocalStrategy((name, password, done) => done(null, users.check(name, password) ?? false)),
  );
  passport.serializeUser((user, done) => done(null, (user as Member).id));
  passport.deserializeUser((id: string, done) => done(null, users.find(id) ?? false));
  return passport;
}

const ensureLoggedIn: RequestHandler = (req, res, next) => {
  if (req.isAuthenticated()) next();
  else res.redirect('/login');
};

const page =
  (name: string): RequestHandler =>
  (_req, res) =>
    res.sendFile(name, { root: path.join(__dirname, 'pages') });

export function loginRoutes(passport: Authenticator): Router {
  const logIn = passport.authenticate('local', {
    successRedirect: '/',
    failureRedirect: '/login',
  }) as RequestHandler;

  const router = Router();
  router.get('/login', page('login.html'));
  router.post('/login', urlencoded(), logIn);
  return router;
}

export function appRoutes(): Router {
  const router = Router();
  router.get('/', ensureLoggedIn, page('home.html'));
  router.get('/clicks', ensureLoggedIn, (req, res) => {
    req.session.clicks = (req.session.clicks ?? 0) + 1;
    res.send(`<p>Clicks in this session: ${req.session.clicks}</p>`);
  });
  router.post('/expire', (req, res) => req.session.destroy(() => res.sendStatus(204)));
  return router;
}
