import Boom from '@hapi/boom';
import { BadRequestException, HttpException, NotFoundException } from '@nestjs/common';
import { IsInt, Min, ValidateNested, validateOrReject } from 'class-validator';
import { asValidationException, asyncHandler, HttpError } from 'express-gatehouse';
import Joi from 'joi';
import * as jose from 'jose';
import multer from 'multer';
import { inspect } from 'node:util';
import request from 'supertest';
import * as valibot from 'valibot';
import * as yup from 'yup';
import { z } from 'zod';
import { appWith, SECRET } from '../../support/app';

const throwing = (act, options) =>
  appWith((app) => app.use(asyncHandler(async (req, res) => res.json(await act()))), options);
const failing = (error, options) => throwing(() => Promise.reject(error), options);
const errorWith = (fields) => Object.assign(new Error('No such tour'), fields);

describe("an error that names its client's status", () => {
  test.each([
    ['a word in status', errorWith({ statusCode: 404, status: 'fail' }), 404, 'No such tour'],
    ['a plain object', { statusCode: 404, status: 'fail' }, 404, 'Not Found'],
    ['a request id', errorWith({ status: 404, requestId: 'r1' }), 404, 'No such tour'],
    ['NestJS', new NotFoundException('No such tour'), 404, 'No such tour'],
    ['NestJS with text', new HttpException('Slow down', 429), 429, 'Slow down'],
    ['NestJS with a list', new BadRequestException(['a', 'b']), 400, 'a; b'],
    ['NestJS, 5xx', new HttpException('db at 10.0.0.5', 502), 502, 'Bad Gateway'],
    ['Boom', Boom.conflict('Booked out'), 409, 'Booked out'],
    ['Boom, 5xx', Boom.badGateway('db at 10.0.0.5'), 502, 'Bad Gateway'],
  ])('%s', async (_, error, status, message) => {
    const res = await request(failing(error)).get('/').expect(status);
    expect(res.body.responseStatus.message).toBe(message);
  });

  test("Boom's challenge is sent", async () => {
    const res = await request(failing(Boom.unauthorized('No', 'Hawk'))).get('/');
    expect([res.status, res.get('WWW-Authenticate')]).toEqual([401, 'Hawk error="No"']);
  });
});

test.each([
  ['Stripe', errorWith({ statusCode: 401, requestId: 'req_1', raw: {}, headers: {} })],
  ['AWS SDK 2', errorWith({ statusCode: 403, requestId: 'r', retryable: false })],
  ['OpenAI', errorWith({ status: 429, requestID: 'r', error: {} })],
  ['Twilio', errorWith({ status: 404, code: 20404, moreInfo: 'https://example.com' })],
  ['Wreck', new Boom.Boom('Response Error', { statusCode: 401, data: { isResponseError: true } })],
  ['a reply with a word in status', errorWith({ statusCode: 404, status: 'x', response: {} })],
])("an upstream reply in %s's shape stays a logged 500", async (_, error) => {
  const app = failing(error);
  await request(app).get('/').expect(500);
  expect(app.log.error).toHaveBeenCalledTimes(1);
});

describe('multer', () => {
  const upload = multer({ limits: { fileSize: 5, fields: 1 } }).single('photo');
  const app = appWith((site) => site.post('/', upload, (req, res) => res.end()));
  const post = () => request(app).post('/');
  const raw = (type, body) => post().set('Content-Type', type).send(body);
  const FORM = 'multipart/form-data; boundary=x';
  const FILE = '--x\r\nContent-Disposition: form-data; name="photo"; filename="a"\r\n\r\n12';

  test.each([
    [413, 'File too large: photo', () => post().attach('photo', Buffer.alloc(9), 'a.png')],
    [400, /^Unexpected.*: cv$/, () => post().attach('cv', Buffer.alloc(1), 'a.png')],
    [400, 'Too many fields', () => post().field('a', '1').field('b', '2')],
    [400, 'Boundary not found', () => raw('multipart/form-data', 'x')],
    [400, 'Malformed part header', () => raw(FORM, '--x\r\nno colon\r\n\r\n1\r\n--x--')],
    [400, 'Unexpected end of', () => raw(FORM, FILE)],
  ])('%i %s', async (status, message, send) => {
    const res = await send().expect(status);
    expect(res.body.responseStatus.message).toMatch(message);
  });

  test("the same words from elsewhere are the server's fault", () =>
    request(failing(new Error('Unexpected end of file')))
      .get('/')
      .expect(500));
});

describe('jose', () => {
  const key = Buffer.from(SECRET);
  const sign = (claims, secret = key) =>
    new jose.SignJWT(claims).setProtectedHeader({ alg: 'HS256' }).sign(secret);
  const keySet = jose.createLocalJWKSet({ keys: [] });
  const withHeader = (header) => `${jose.base64url.encode(JSON.stringify(header))}.e30.AA`;

  test.each(
    [
      ['expired', async () => jose.jwtVerify(await sign({ exp: 1 }), key), 'Token has expired'],
      ['a wrong key', async () => jose.jwtVerify(await sign({}, Buffer.alloc(32)), key)],
      ['an audience', async () => jose.jwtVerify(await sign({}), key, { audience: 'a' })],
      ['an algorithm', async () => jose.jwtVerify(await sign({}), key, { algorithms: ['RS256'] })],
      ['no token', () => jose.jwtVerify('abc', key)],
      ['no encrypted token', () => jose.jwtDecrypt('abc', key)],
      ['an unknown key', () => jose.jwtVerify(withHeader({ alg: 'RS256' }), keySet)],
      ['alg none', () => jose.jwtVerify(withHeader({ alg: 'none' }), keySet)],
    ].map(([name, act, message = 'Token is invalid']) => [name, act, message]),
  )('%s is a TokenException', async (_, act, message) => {
    const res = await request(throwing(act)).get('/').expect(401);
    expect(res.body.responseStatus).toMatchObject({ errorCode: 'TokenException', message });
    expect(res.get('WWW-Authenticate')).toContain('invalid_token');
  });

  test.each([
    ['a silent key server', () => Promise.reject(new jose.errors.JWKSTimeout())],
    ['a broken key set', () => jose.createLocalJWKSet({})],
    ['a key of an unknown type', () => jose.importJWK({ kty: 'XY' }, 'RS256')],
  ])('%s is a 500', (_, act) => request(throwing(act)).get('/').expect(500));
});

describe('a thrown validation failure', () => {
  class Line {
    @IsInt() @Min(1) qty = 0;
  }
  class Order {
    @ValidateNested({ each: true }) lines = [new Line()];
  }
  const input = { lines: [{ qty: 'hunter2' }] };
  const { array, number, object } = valibot;
  const THROWERS = [
    ['zod', () => z.object({ lines: z.array(z.object({ qty: z.number() })) }).parse(input)],
    ['valibot', () => valibot.parse(object({ lines: array(object({ qty: number() })) }), input)],
    [
      'Joi',
      () => Joi.attempt(input, Joi.object({ lines: Joi.array().items({ qty: Joi.number() }) })),
    ],
    [
      'Yup',
      () => yup.object({ lines: yup.array(yup.object({ qty: yup.number() })) }).validate(input),
    ],
    ['validateOrReject', () => validateOrReject(new Order())],
  ];

  test.each(THROWERS)("from %s may be about the server's data, so it is a 500", (_, act) =>
    request(throwing(act)).get('/').expect(500),
  );

  test.each(THROWERS)('from %s is a 400 with asValidationException', async (_, act) => {
    const app = throwing(act, { exceptionHandlers: asValidationException });
    const res = await request(app).get('/').expect(400);
    expect(res.body.responseStatus.errors).toMatchObject([{ fieldName: 'lines[0].qty' }]);
    expect(res.text).not.toContain('hunter2');
  });

  test('it then goes through errorResponseFilter, with the parameters of its rule', async () => {
    const app = throwing(
      () => Joi.attempt({ name: 'x' }, Joi.object({ name: Joi.string().min(3) })),
      {
        exceptionHandlers: asValidationException,
        errorResponseFilter: ([{ params }]) => new HttpError(422, 'No', { body: params }),
      },
    );
    await request(app).get('/').expect(422, { property: 'name', limit: 3 });
  });

  test.each([
    ["Mongoose's", errorWith({ name: 'ValidationError', errors: { a: {} } })],
    ['a list of something else', [new Error('x')]],
  ])('the handler leaves %s alone', (_, error) =>
    request(failing(error, { exceptionHandlers: asValidationException }))
      .get('/')
      .expect(500),
  );
});

describe('an AggregateError', () => {
  const refused = errorWith({ message: 'connect ECONNREFUSED ::1', config: { password: SECRET } });

  test('is logged with its members, less what hangs on them', async () => {
    const app = failing(new Error('fetch failed', { cause: new AggregateError([refused]) }));
    await request(app).get('/').expect(500);
    const { err } = app.log.error.mock.calls[0][0];
    expect(err.cause.errors).toMatchObject([{ message: refused.message }]);
    expect(inspect(err, { depth: 9 })).not.toContain(SECRET);
  });

  test('shows them on the console too', async () => {
    const printed = jest.spyOn(console, 'error').mockImplementation(() => undefined);
    await request(failing(new AggregateError([new Error('the reason')]), { log: undefined })).get(
      '/',
    );
    const [text] = printed.mock.calls[0];
    printed.mockRestore();
    expect(text).toContain('Includes Error: the reason');
  });

  test('that holds itself is cut short', async () => {
    const error = new AggregateError([]);
    error.errors = Array(1000).fill(error);
    const app = failing(error);
    await request(app).get('/').expect(500);
    const count = ({ errors = [] }) => errors.reduce((sum, each) => sum + count(each), 1);
    expect(count(app.log.error.mock.calls[0][0].err)).toBeLessThan(120);
  });
});
