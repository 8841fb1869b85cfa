import { JsonServiceClient } from '@servicestack/client';
import * as cv from 'class-validator';
import express from 'express';
import { HttpError, NestedType, validate } from 'express-gatehouse';
import request from 'supertest';
import { appWith } from '../../support/app';
import { listen } from '../../support/servers';

class Person {
  @cv.IsNotEmpty() name;
  @cv.IsPositive() age;
}
class Line {
  @cv.Min(1) qty;
}
class Order {
  @cv.ValidateNested() @NestedType(() => Person) buyer;
  @cv.ValidateNested({ each: true }) @NestedType(() => Line) lines;
}

const validating = (middleware, errors) =>
  appWith((app) => {
    app.use(express.json(), express.urlencoded({ extended: true }));
    app.post(['/', '/api/CreatePerson', '/:id'], middleware, (req, res) =>
      res.json({
        body: req.body,
        query: req.query,
        params: req.params,
        type: req.body?.constructor.name,
      }),
    );
  }, errors);
const send = (middleware, body, errors) =>
  request(validating(middleware, errors)).post('/').send(body);
const fieldsOf = ({ body }) => body.responseStatus.errors.map(({ fieldName }) => fieldName);

test('a valid body becomes an instance, without unknown properties at any depth', async () => {
  const { body } = await send(validate(Order), {
    isPaid: true,
    buyer: { name: 'a', age: 1, isAdmin: true },
    lines: [{ qty: 1, price: 0 }],
  }).expect(200);
  expect(body).toMatchObject({ type: 'Order' });
  expect(body.body).toEqual({ buyer: { name: 'a', age: 1 }, lines: [{ qty: 1 }] });
});

test('every field error is reported, and the first one heads the envelope', async () => {
  await send(validate(Person), { name: '', age: -1 }).expect(400, {
    responseStatus: {
      errorCode: 'NotEmpty',
      message: 'name should not be empty',
      errors: [
        { errorCode: 'NotEmpty', fieldName: 'name', message: 'name should not be empty' },
        { errorCode: 'GreaterThan', fieldName: 'age', message: 'age must be a positive number' },
      ],
    },
  });
});

test('nested fields are named by their path', async () => {
  const response = await send(validate(Order), {
    buyer: { age: 1 },
    lines: [{ qty: 1 }, { qty: 1 }, { qty: 0 }],
  });
  expect(fieldsOf(response)).toEqual(['buyer.name', 'lines[2].qty']);
});

test.each(
  [
    [cv.IsNotEmpty(), 'NotEmpty'],
    [cv.IsDefined(), 'NotNull'],
    [cv.IsPositive(), 'GreaterThan'],
    [cv.Min(1), 'GreaterThanOrEqual'],
    [cv.Max(1), 'LessThanOrEqual'],
    [cv.Length(1, 2), 'Length'],
    [cv.MinLength(1), 'MinimumLength'],
    [cv.MaxLength(1), 'MaximumLength'],
    [cv.IsEmail(), 'Email'],
    [cv.Matches(/a/), 'RegularExpression'],
    [cv.IsInt(), 'Int'],
    [cv.IsUUID(), 'Uuid'],
    [cv.ArrayNotEmpty(), 'ArrayNotEmpty'],
    [cv.IsInt({ context: { errorCode: 'Mine', status: 422 } }), 'Mine', 422],
  ].map(([rule, code, status = 400]) => [code, status, rule]),
)('a rule has the code %s and the status %i', async (code, status, rule) => {
  class Dto {
    @rule field;
  }
  expect((await send(validate(Dto), {}).expect(status)).body.responseStatus.errorCode).toBe(code);
});

test('a missing body is ordinary field errors', async () => {
  expect(fieldsOf(await send(validate(Person)).expect(400))).toEqual(['name', 'age']);
});

test('an array where an object belongs is a 400', async () => {
  await send(validate(Order), []).expect(400, /must be an object, not an array/);
  expect(fieldsOf(await send(validate(Order), { buyer: [], lines: [[]] }).expect(400))).toEqual([
    'buyer',
    'lines[0]',
  ]);
});

test('rejected values are not echoed', async () => {
  const { text } = await send(validate(Person), { name: '', age: 'hunter2' }).expect(400);
  expect(text).not.toContain('hunter2');
});

test('body, query and params are checked together and replaced', async () => {
  class Id {
    @cv.IsInt() id;
  }
  const app = validating(validate({ params: Id, query: Line, body: Person }));
  const { body } = await request(app)
    .post('/7?qty=2&other=1')
    .send({ name: 'a', age: 1 })
    .expect(200);
  expect(body).toEqual({
    params: { id: 7 },
    query: { qty: 2 },
    body: { name: 'a', age: 1 },
    type: 'Person',
  });
  expect(fieldsOf(await request(app).post('/x?qty=0').send({ age: 1 }))).toEqual([
    'id',
    'qty',
    'name',
  ]);
});

describe('errorResponseFilter', () => {
  const custom = ([first]) =>
    new HttpError(400, first.message, { body: { code: first.errorCode, error: first.message } });
  const conflict = () => HttpError.conflict('Taken');
  const invalid = { name: 'a', age: 0 };
  const EXACT = '{"code":"GreaterThan","error":"age must be a positive number"}';

  test('replaces the response for one route or for all', async () => {
    await send(validate(Person, { errorResponseFilter: custom }), invalid).expect(400, EXACT);
    await send(validate(Person), invalid, { errorResponseFilter: custom }).expect(400, EXACT);
  });

  test("the route's wins, unless it returns nothing", async () => {
    await send(validate(Person, { errorResponseFilter: conflict }), invalid, {
      errorResponseFilter: custom,
    }).expect(409);
    await send(validate(Person, { errorResponseFilter: () => undefined }), invalid, {
      errorResponseFilter: custom,
    }).expect(400, EXACT);
  });

  test('one that rejects with nothing is a 500, not a pass', () =>
    send(
      validate(Person, { errorResponseFilter: () => Promise.reject(undefined) }),
      invalid,
    ).expect(500));
});

test('@servicestack/client reads the error code and the field errors', async () => {
  class CreatePerson {
    name = 'a';
    age = -1;
    getTypeName = () => 'CreatePerson';
    getMethod = () => 'POST';
    createResponse = () => ({});
  }
  const { url, close } = await listen(validating(validate(Person)));
  const result = await new JsonServiceClient(url).api(new CreatePerson()).finally(close);
  expect(result.errorCode).toBe('GreaterThan');
  expect(result.fieldErrorMessage('age')).toBe('age must be a positive number');
});
