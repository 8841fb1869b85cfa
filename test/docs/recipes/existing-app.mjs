// An ordinary app, to which the diffs of docs/existing-app.md are applied. Some lines must match theirs.
/* eslint-disable no-unused-vars -- Express knows an error handler by its four parameters */
import flash from 'connect-flash';
import express from 'express';
import session from 'express-session';
import passport from 'passport';
import { Strategy } from 'passport-local';

const { SESSION_SECRET: secret, DEMO_PASSWORD, ASKS_FOR_CODE } = process.env;
const users = { check: (name, given) => name === 'demo' && given === DEMO_PASSWORD && { id: name } };
passport.use(new Strategy((name, password, done) => done(null, users.check(name, password))));
passport.serializeUser(({ id }, done) => done(null, id));
passport.deserializeUser((id, done) => done(null, { id }));

const ensureLoggedIn = (req, res, next) => (req.user ? next() : res.redirect('/login'));
const addTask = (req, res) => res.json(`Added for ${req.user.id}`);
const page = (body) => `<!doctype html>
<head>
</head>
${body}`;
const PASSWORD_FORM = `
<form method="post" action="/login">
<label>Username <input name="username"></label>
<label>Password <input name="password" type="password"></label>
<button>Log in</button></form>`;
const CODE_FORM =
  '<form method="post" action="/login/code"><label>Code <input name="code"></label><button>Go on</button></form>';

function askForCode(req, res) {
  req.session.halfway = users.check(req.body.username, req.body.password);
  res.send(page(req.session.halfway ? CODE_FORM : PASSWORD_FORM));
}

function checkCode(req, res, next) {
  if (req.session.halfway && req.body.code === '123456') req.login(req.session.halfway, next);
  else res.redirect('/login');
}

const routes = express.Router();
routes.get('/', (req, res) => res.send(page(req.flash('info').join())));
routes.get('/login', (req, res) => res.send(page(PASSWORD_FORM)));
routes.get('/welcome', (req, res) => res.json(req.flash('info', 'Welcome')));
routes.get('/broken', () => JSON.parse('a secret'));

const app = express();
app.use(session({ secret, resave: false, saveUninitialized: false }));
app.use(passport.session());
app.use(express.urlencoded(), flash());
if (ASKS_FOR_CODE) app.post('/login', askForCode);
app.post('/login', passport.authenticate('local', { successRedirect: '/' }));
app.post('/login/code', checkCode, (req, res) => {
  res.redirect('/');
});
app.post('/tasks', ensureLoggedIn, addTask);
app.use(routes);
app.use((req, res) => res.status(404).send('Not found'));
app.use((error, req, res, next) => res.status(500).send(error.message));
app.listen(3000);
