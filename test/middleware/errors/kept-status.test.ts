import 'reflect-metadata';
import axios from 'axios';
import express from 'express';
import { asValidationException, asyncHandler, HttpError, sessionAuth } from 'express-gatehouse';
import createError from 'http-errors';
import Joi from 'joi';
import jwt from 'jsonwebtoken';
import lusca from 'lusca';
import { Controller, Get, NotFoundError, useExpressServer } from 'routing-controllers';
import request from 'supertest';
import { appWith, SECRET } from '../../support/app';
import { listen } from '../../support/servers';

const errorWith = (fields) => Object.assign(new Error('No such tour'), fields);
const failing = (error, status = 200, options = {}) =>
  appWith((app) => app.use((req, res, next) => (res.status(status), next(error))), options);
const answerOf = async (app) => {
  const { status, body } = await request(app).get('/');
  return [status, body.responseStatus.message];
};
const logOf = (app) => app.log.error.mock.calls.map(([{ err }, line]) => [line, err.message]);

describe('a status that is on the response already', () => {
  test("lusca's refusal is a 403", () =>
    request(appWith((app) => app.use(sessionAuth({ secret: SECRET }), lusca.csrf())))
      .post('/')
      .expect(403));

  test.each([
    [403, new Error('db at 10.0.0.5'), 'Forbidden'],
    [404, new TypeError('db at 10.0.0.5'), 'Not Found'],
    [422, 'db at 10.0.0.5', 'Unprocessable Entity'],
    [502, new Error('db at 10.0.0.5'), 'Bad Gateway'],
  ])('%i is kept, and only the log gets the message of %s', async (status, error, text) => {
    const app = failing(error, status);
    expect(await answerOf(app)).toEqual([status, text]);
    expect(logOf(app)).toEqual([
      [`GET / failed with ${status}`, expect.stringContaining('10.0.0.5')],
    ]);
  });

  test('comes with the message of an error that says expose', async () => {
    expect(await answerOf(failing(errorWith({ expose: true }), 404))).toEqual([
      404,
      'No such tour',
    ]);
  });

  test.each([
    [401, 'WWW-Authenticate', 'Basic realm="Users"'],
    [429, 'Retry-After', '60'],
  ])('%i keeps its %s', (status, name, value) =>
    request(
      appWith((app) =>
        app.use((req, res, next) => (res.status(status).set(name, value), next(new Error('No')))),
      ),
    )
      .get('/')
      .expect(status)
      .expect(name, value),
  );

  test.each([201, 302, 999])('%i is not one for an error', async (status) => {
    expect(await answerOf(failing(new Error('x'), status))).toEqual([500, 'Internal Server Error']);
  });

  test.each([
    ["the error's own", createError(409), {}],
    ['statusCodes', new RangeError('x'), { statusCodes: [[RangeError, 409]] }],
    ['a handler', new Error('x'), { exceptionHandlers: () => HttpError.conflict() }],
  ])('yields to %s, with nothing logged', async (_, error, options) => {
    const app = failing(error, 403, options);
    await request(app).get('/').expect(409);
    expect(logOf(app)).toEqual([]);
  });

  test('does not stand in for the status of an upstream reply', async () => {
    const upstream = await listen((req, res) => res.writeHead(401).end());
    const call = (req, res) => (res.status(404), axios.get(upstream.url, { proxy: false }));
    const app = appWith((app) => app.use(asyncHandler(call)));
    const { status } = await request(app).get('/');
    await upstream.close();
    expect(status).toBe(500);
  });
});

describe("a token library's error", () => {
  const invalid = () => new jwt.JsonWebTokenError('jwt audience invalid. expected: x');

  test.each([
    ['on the error', () => failing(createError(403, invalid()))],
    ['on the response', () => failing(invalid(), 403)],
  ])('keeps a status that the app put %s', async (_, build) => {
    expect(await answerOf(build())).toEqual([403, 'Token is invalid']);
  });

  test('still gets its challenge where that status is 401', () =>
    request(failing(invalid(), 401))
      .get('/')
      .expect(401)
      .expect('WWW-Authenticate', /invalid_token/));
});

describe('a status under another name', () => {
  const { error: joiError } = Joi.object({ age: Joi.number() }).validate({ age: 'x' });
  const celebrated = errorWith({ details: new Map([['body', joiError]]) });

  test.each([
    ['routing-controllers', new NotFoundError('No such tour'), 404],
    ['formidable', errorWith({ code: 1009, httpCode: 413 }), 413],
    ['Feathers', errorWith({ type: 'FeathersError', code: 409, className: 'conflict' }), 409],
    ['celebrate', celebrated, 400],
    ["a database's code", errorWith({ code: 404 }), 500],
    ['an upstream reply', errorWith({ httpCode: 404, response: {} }), 500],
  ])('%s', async (_, error, status) => {
    const app = failing(error);
    await request(app).get('/').expect(status);
    expect(logOf(app)).toHaveLength(status === 500 ? 1 : 0);
  });

  test("asValidationException gives celebrate's failure its field errors", async () => {
    const app = failing(celebrated, 200, { exceptionHandlers: asValidationException });
    const { body } = await request(app).get('/').expect(400);
    expect(body.responseStatus.errors).toMatchObject([{ fieldName: 'age' }]);
  });
});

describe('a refusal in a routing-controllers action', () => {
  @Controller()
  class Tours {
    @Get('/') find() {
      throw new NotFoundError('No such tour');
    }
  }

  test.each([true, false])(
    'is a 404 and is not logged, with defaultErrorHandler: %s',
    async (defaultErrorHandler) => {
      const app = appWith((app) =>
        app.use(useExpressServer(express(), { controllers: [Tours], defaultErrorHandler })),
      );
      await request(app).get('/').expect(404);
      expect(logOf(app)).toEqual([]);
    },
  );
});
