const { plainToInstance } = require('class-transformer');
const { validate: validateObject } = require('class-validator');
const { RedisStore } = require('connect-redis');
const express = require('express');
const {
  authRoutes,
  ignoreActivity,
  requireRole,
  sessionAuth,
  validate,
} = require('express-gatehouse');
const { redisStore } = require('express-gatehouse/redis');
const session = require('express-session');
const passport = require('passport');
const { createClient } = require('redis');
const { Order } = require('./order');

const secret = 'a-benchmark-secret-of-at-least-32-bytes';
const userOf = (id) => ({ id, plan: 'free', roles: ['member'] });
const showUser = (req, res) => res.json({ plan: req.user.plan });
const countLines = (req, res) => res.json({ lines: req.body.lines.length });

async function gatehouse({ redisUrl }) {
  const store = redisStore({ client: await createClient({ url: redisUrl }).connect() });
  const member = requireRole('member');
  return express()
    .use(sessionAuth({ secret, store, loadUser: userOf }))
    .use('/auth', authRoutes({ verify: userOf }))
    .get('/me', member, showUser)
    .post('/orders', member, express.json(), validate(Order), countLines);
}

async function plain({ redisUrl, disableTouch }) {
  const store = new RedisStore({
    client: await createClient({ url: redisUrl }).connect(),
    disableTouch,
  });
  passport.serializeUser((user, done) => done(null, user.id));
  passport.deserializeUser((id, done) => done(null, userOf(id)));
  const member = (req, res, next) =>
    req.user?.roles.includes('member') ? next() : res.sendStatus(401);

  async function checkOrder(req, res, next) {
    req.body = plainToInstance(Order, req.body);
    const errors = await validateObject(req.body, { whitelist: true });
    return errors.length > 0 ? res.status(400).json(errors) : next();
  }

  return express()
    .use(session({ secret, store, resave: false, saveUninitialized: false }))
    .use(passport.session())
    .post('/auth/credentials', express.urlencoded(), (req, res) =>
      req.login(userOf(req.body.username), () => res.json({})),
    )
    .get('/me', member, showUser)
    .post('/orders', member, express.json(), checkOrder, countLines);
}

const showPlan = (req, res) => res.json({ plan: 'free' });
const bare = () => express().get('/me', showPlan);
// A middleware of ours that checks nothing, and so only makes `req` a hash table.
const floor = () => express().get('/me', ignoreActivity(), showPlan);

module.exports = { bare, floor, gatehouse, plain };
