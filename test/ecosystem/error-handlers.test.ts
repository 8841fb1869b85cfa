import 'reflect-metadata';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { IsInt } from 'class-validator';
import express from 'express';
import {
  authRoutes,
  jwtBearer,
  loginRedirect,
  parseBody,
  requireAuth,
  requireRole,
  sessionAuth,
  validate,
} from 'express-gatehouse';
import request from 'supertest';
import { get, JWT, logIn, NAVIGATION, postLogin, SCRIPT, SECRET, verify } from '../support/app';

class Count {
  @IsInt() count;
}

function mount(app) {
  app.use('/api', jwtBearer(JWT));
  app.use(loginRedirect(), sessionAuth({ secret: SECRET }));
  app.use('/auth', authRoutes({ verify }));
  app.use('/private', requireAuth());
  app.use('/admin', requireRole('admin'));
  app.use('/count', parseBody(), validate(Count));
  return app;
}

async function nest() {
  @Module({})
  class Root {}
  const app = await mount(await NestFactory.create(Root, { logger: false })).init();
  return app.getHttpAdapter().getInstance();
}

const handWritten = (field) => () =>
  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- Express counts the parameters
  mount(express()).use((error, req, res, next) =>
    res.status(error[field] ?? 500).json({ problem: error.message }),
  );

describe.each([
  ["NestJS's default filter", nest, { statusCode: 403, message: expect.any(String) }],
  ['a handler that reads status', handWritten('status'), { problem: expect.any(String) }],
  ['a handler that reads statusCode', handWritten('statusCode'), { problem: expect.any(String) }],
])('under %s', (_, build, ownFormat) => {
  let app;
  beforeAll(async () => (app = await build()));

  test('a wrong password is a 401', () => postLogin(app, { password: 'wrong' }).expect(401));

  test("a missing role is a 403, in the handler's own format", async () => {
    const { body } = await get(app, '/admin', await logIn(app)).expect(403);
    expect(body).toEqual(ownFormat);
  });

  test('invalid input is a 400', () =>
    request(app).post('/count').send({ count: 'a' }).expect(400));

  test('an anonymous script gets the login signal', () =>
    request(app)
      .get('/private')
      .set(SCRIPT)
      .expect(999)
      .expect('X-Login-Url', /^\/login/)
      .expect('X-Login-Replay', '1'));

  test('an anonymous navigation goes to the login page', () =>
    request(app)
      .get('/private')
      .set(NAVIGATION)
      .expect(302)
      .expect('Location', '/login?returnUrl=%2Fprivate'));

  test('a bad token is a 401 with its challenge', () =>
    request(app)
      .get('/api')
      .set('Authorization', 'Bearer bad')
      .expect(401)
      .expect('WWW-Authenticate', /^Bearer .*invalid_token/));
});
