import 'reflect-metadata';
import express from 'express';
import { gatehouse, HttpError, requireRole } from 'express-gatehouse';
import { CurrentUser, Get, JsonController, UseBefore, useExpressServer } from 'routing-controllers';
import request from 'supertest';
import { get, logIn, postLogin, SCRIPT, SECRET, verify } from '../support/app';

@JsonController()
class Routes {
  @Get('/admin')
  @UseBefore(requireRole('admin'))
  admin(@CurrentUser() user) {
    return { id: user.id };
  }

  @Get('/task')
  task() {
    throw HttpError.notFound('No such task');
  }
}

const app = useExpressServer(express().use(gatehouse({ secret: SECRET, verify })), {
  controllers: [Routes],
  currentUserChecker: ({ request }) => request.user,
});

test('a guard in @UseBefore lets the right user reach the action', async () =>
  get(app, '/admin', await logIn(app, { username: 'admin' })).expect(200, { id: 'u2' }));

test('a guard in @UseBefore refuses another user with 403', async () =>
  get(app, '/admin', await logIn(app)).expect(403));

test('an anonymous script gets the login signal', () =>
  request(app)
    .get('/admin')
    .set(SCRIPT)
    .expect(999)
    .expect('X-Login-Url', /^\/login/));

test('a wrong password is a 401', () => postLogin(app, { password: 'wrong' }).expect(401));

test("an HttpError that an action throws keeps its status, in routing-controllers' format", async () => {
  const { body } = await request(app).get('/task').expect(404);
  expect(body).toMatchObject({ name: 'HttpError', message: 'No such task' });
});
