import axios from 'axios';
import express from 'express';
import {
  ArgumentException,
  asyncHandler,
  AuthenticationException,
  errorHandler,
  HttpError,
  jwtBearer,
  notFound,
  NotImplementedException,
  TokenException,
  ValidationException,
} from 'express-gatehouse';
import { expressjwt } from 'express-jwt';
import createError from 'http-errors';
import jwt from 'jsonwebtoken';
import pino from 'pino';
import superagent from 'superagent';
import request from 'supertest';
import { appWith, bearer, JWT, NAVIGATION, SECRET } from '../../support/app';
import { listen } from '../../support/servers';

const failing = (error, options) =>
  appWith((app) => app.use((req, res, next) => next(error)), options);
const FIELD = { errorCode: 'NotEmpty', fieldName: 'name', message: 'name should not be empty' };

describe('the status table', () => {
  test.each([
    [new ValidationException([FIELD]), 400, 'NotEmpty', FIELD.message],
    [new ArgumentException('Bad range'), 400, 'ArgumentException', 'Bad range'],
    [new AuthenticationException(), 401, 'Unauthorized', 'Authentication is required'],
    [new TokenException('expired'), 401, 'TokenException', 'Token has expired'],
    [new TokenException('revoked'), 401, 'TokenException', 'Token has been revoked'],
    [
      new jwt.TokenExpiredError('jwt expired', new Date()),
      401,
      'TokenException',
      'Token has expired',
    ],
    [
      new jwt.JsonWebTokenError('jwt audience invalid. expected: x'),
      401,
      'TokenException',
      'Token is invalid',
    ],
    [new NotImplementedException('Not yet'), 405, 'NotImplementedException', 'Not yet'],
    [HttpError.conflict('Taken'), 409, 'Conflict', 'Taken'],
    [new HttpError(402, 'Top up', { errorCode: 'OutOfCredit' }), 402, 'OutOfCredit', 'Top up'],
    [createError(410, 'Moved on'), 410, 'Gone', 'Moved on'],
    [createError(404, 'ENOENT /srv/x', { expose: false }), 404, 'NotFound', 'Not Found'],
    [Object.assign(new Error('No such thing'), { status: 404 }), 404, 'NotFound', 'No such thing'],
    [
      Object.assign(new Error('internal'), { status: 200 }),
      500,
      'InternalServerError',
      'Internal Server Error',
    ],
    [
      HttpError.serviceUnavailable('db-7 is down'),
      503,
      'ServiceUnavailable',
      'Service Unavailable',
    ],
    [new TypeError('internal'), 500, 'InternalServerError', 'Internal Server Error'],
    ['a string', 500, 'InternalServerError', 'Internal Server Error'],
  ])('%s is %i %s', async (error, status, errorCode, message) => {
    const app = failing(error);
    const { body } = await request(app).get('/').expect(status);
    expect(body).toEqual({ responseStatus: { errorCode, message, errors: expect.any(Array) } });
    expect(app.log.error).toHaveBeenCalledTimes(status >= 500 ? 1 : 0);
  });

  test('an ArgumentException names its parameter as a field error', async () => {
    const { body } = await request(failing(new ArgumentException('Bad range', 'until'))).get('/');
    expect(body.responseStatus.errors).toEqual([
      { errorCode: 'ArgumentException', fieldName: 'until', message: 'Bad range' },
    ]);
  });

  test("express-jwt's errors are TokenExceptions", async () => {
    const app = appWith((app) => app.use(expressjwt({ secret: SECRET, algorithms: ['HS256'] })));
    const { body, headers } = await request(app)
      .get('/')
      .set(bearer({ exp: 1 }))
      .expect(401);
    expect(body.responseStatus).toMatchObject({
      errorCode: 'TokenException',
      message: 'Token has expired',
    });
    expect(headers['www-authenticate']).toMatch(/^Bearer error="invalid_token"/);
  });

  test.each([
    [
      'axios',
      (url) => axios.get(url, { headers: { Authorization: 'Bearer upstream-key' }, proxy: false }),
    ],
    ['superagent', (url) => superagent.get(url).set('Authorization', 'Bearer upstream-key')],
  ])(
    "an upstream 401 seen by %s is our 500, and the call's credentials stay out of the log",
    async (_, call) => {
      const upstream = await listen((req, res) => res.writeHead(401).end());
      const lines = [];
      const log = pino({}, { write: (line) => lines.push(line) });
      const app = appWith((app) => app.use(asyncHandler(() => call(upstream.url))), { log });
      await request(app).get('/orders?access_token=query-key').expect(500);
      await upstream.close();
      expect(JSON.parse(lines[0]).msg).toBe('GET /orders failed with 500');
      expect(lines.join()).not.toMatch(/upstream-key|query-key/);
    },
  );

  test('malformed JSON is a 400 that does not quote the body; an oversized body is a 413', async () => {
    const app = appWith((app) => app.use(express.json({ limit: 100 })));
    const { body } = await request(app)
      .post('/')
      .type('json')
      .send('{"password": hunter2}')
      .expect(400);
    expect(body.responseStatus.message).toBe('The request body is not valid JSON');
    await request(app)
      .post('/')
      .send({ text: 'x'.repeat(200) })
      .expect(413);
  });

  test('notFound() answers an unmatched route in the same format', async () => {
    const { body } = await request(appWith((app) => app.use(notFound())))
      .get('/nope?key=1')
      .expect(404);
    expect(body.responseStatus).toMatchObject({
      errorCode: 'NotFound',
      message: 'No route matches GET /nope',
    });
  });

  test("Express's own handler gets the status and headers too", async () => {
    const app = express().use(jwtBearer(JWT));
    await request(app)
      .get('/')
      .set(bearer({ exp: 1 }))
      .expect(401)
      .expect('WWW-Authenticate', /invalid_token/);
  });
});

describe('asyncHandler', () => {
  test.each([new Error('x'), 'text', 'route', 'router', undefined, null, 0])(
    '%p, thrown or rejected, is a 500',
    async (thrown) => {
      const app = appWith((app) => {
        app.get(
          '/sync',
          asyncHandler(() => {
            throw thrown;
          }),
        );
        app.get(
          '/async',
          asyncHandler(() => Promise.reject(thrown)),
        );
        app.use((req, res) => res.send('the next route'));
      });
      await request(app).get('/sync').expect(500);
      await request(app).get('/async').expect(500);
    },
  );
});

describe('formats', () => {
  test('problem+json is given to those who ask for it', async () => {
    const { body } = await request(failing(new ValidationException([FIELD])))
      .get('/')
      .accept('application/problem+json')
      .expect('Content-Type', /^application\/problem\+json/);
    expect(body).toEqual({
      type: 'about:blank',
      title: 'Bad Request',
      status: 400,
      detail: FIELD.message,
      errorCode: 'NotEmpty',
      errors: [FIELD],
    });
  });

  test('a navigation gets a page in which all text is escaped', async () => {
    const tag = '<script>alert(1)</script>';
    for (const error of [
      HttpError.notFound(tag),
      new ValidationException([FIELD, { ...FIELD, message: tag }]),
      new Error(tag),
    ]) {
      const { text } = await request(failing(error, { debug: true }))
        .get('/')
        .set(NAVIGATION)
        .expect('Content-Type', /html/);
      expect(text).toContain('&lt;script&gt;');
      expect(text).not.toContain('<script>');
    }
  });

  test('renderPage sees only what is public', async () => {
    const app = failing(new Error('internal'), {
      renderPage: (error) => `<p>${Object.values(error)}`,
    });
    await request(app)
      .get('/')
      .set(NAVIGATION)
      .expect(500, '<p>500,InternalServerError,Internal Server Error,');
  });

  test('debug shows the message and stack of a 500', async () => {
    const { body } = await request(failing(new TypeError('internal'), { debug: true })).get('/');
    expect(body.responseStatus).toMatchObject({
      message: 'internal',
      stackTrace: expect.stringContaining('TypeError: internal'),
    });
  });

  test('headers that described the abandoned answer are dropped', async () => {
    const app = appWith((app) =>
      app.use((req, res, next) => {
        res
          .attachment('a.pdf')
          .set({ 'Content-Encoding': 'gzip', 'Cache-Control': 'max-age=60', 'X-Kept': '1' });
        next(new Error('x'));
      }),
    );
    const { headers } = await request(app)
      .get('/')
      .expect(500)
      .expect('Cache-Control', 'no-store')
      .expect('X-Kept', '1');
    expect(headers['content-disposition']).toBeUndefined();
  });
});

describe("the app's own handling", () => {
  const tokenBody = (error) =>
    error instanceof TokenException
      ? new HttpError(401, error.message, {
          body: {
            errorCode: '401',
            message: error.reason === 'expired' ? 'Token Expired' : 'Invalid Token',
          },
        })
      : undefined;

  test('one exception handler gives exact token bodies, and the challenge stays', async () => {
    const app = appWith((app) => app.use(jwtBearer(JWT)), { exceptionHandlers: [tokenBody] });
    await request(app)
      .get('/')
      .set(bearer({ exp: 1 }))
      .expect(401, '{"errorCode":"401","message":"Token Expired"}')
      .expect('WWW-Authenticate', /invalid_token/);
    await request(app)
      .get('/')
      .set('Authorization', 'Bearer x')
      .expect(401, '{"errorCode":"401","message":"Invalid Token"}');
  });

  test("the same handler serves jsonwebtoken's errors", async () => {
    const app = failing(new jwt.TokenExpiredError('jwt expired', new Date()), {
      exceptionHandlers: [tokenBody],
    });
    await request(app).get('/').expect(401, { errorCode: '401', message: 'Token Expired' });
  });

  test('the first handler to answer decides', async () => {
    const exceptionHandlers = [
      () => undefined,
      async () => HttpError.conflict(),
      () => HttpError.notFound(),
    ];
    await request(failing(new Error('x'), { exceptionHandlers }))
      .get('/')
      .expect(409);
  });

  test("statusCodes maps the app's classes and their subclasses", async () => {
    class Missing extends Error {}
    class MissingTask extends Missing {}
    const { body } = await request(
      failing(new MissingTask('No task'), { statusCodes: [[Missing, 404]] }),
    )
      .get('/')
      .expect(404);
    expect(body.responseStatus).toMatchObject({ errorCode: 'MissingTask', message: 'No task' });
  });

  const broken = () => {
    throw new Error('broken');
  };
  test.each([
    ['a handler throws', { exceptionHandlers: [broken] }],
    ['a handler rejects', { exceptionHandlers: [() => Promise.reject(undefined)] }],
    ['a handler returns something else', { exceptionHandlers: [() => ({ status: 200 })] }],
    ['a body is not JSON', { exceptionHandlers: [() => new HttpError(400, 'x', { body: 1n })] }],
    [
      'a header is illegal',
      { exceptionHandlers: [() => new HttpError(400, 'x', { headers: { 'X-A': 'a\r\nb' } })] },
    ],
    ['renderPage throws', { renderPage: broken }],
  ])('the client gets a 500 if %s', async (_, options) => {
    const app = failing(HttpError.notFound(), options);
    await request(app).get('/').set(NAVIGATION).expect(500);
    expect(app.log.error).toHaveBeenCalled();
  });
});

describe('one writer', () => {
  test('a failure in mid-response is logged and aborts it', async () => {
    const app = appWith((app) =>
      app.use((req, res, next) => res.write('half', () => next(new Error('late')))),
    );
    await expect(request(app).get('/')).rejects.toThrow(/aborted|socket hang up/);
    expect(app.log.error.mock.calls[0][0].err.message).toBe('late');
  });

  test('a failure after a complete response is only logged', async () => {
    const app = appWith((app) =>
      app.use((req, res, next) => (res.send('whole'), next(new Error('late')))),
    );
    await request(app).get('/').expect(200, 'whole');
    expect(app.log.error).toHaveBeenCalledTimes(1);
  });

  test("the console gets a 5xx by default, and a user's text cannot forge a line there", async () => {
    const consoleError = jest.spyOn(console, 'error').mockImplementation(() => {});
    const app = express().use(
      (req, res, next) => next(new Error('bad\nFORGED\u001b[2J')),
      errorHandler(),
    );
    await request(app).get('/').expect(500);
    const [[text]] = consoleError.mock.calls;
    consoleError.mockRestore();
    expect(text).toContain('GET / failed with 500\n  Error: bad\n  FORGED?[2J');
  });
});

test.each([
  [503, true],
  [500, false],
])('the page of a %i tells the user to try again: %s', async (status, isTold) => {
  const { text } = await request(failing(new HttpError(status, 'No')))
    .get('/')
    .set(NAVIGATION)
    .expect(status);
  expect(text.includes('try again in a moment')).toBe(isTold);
});
