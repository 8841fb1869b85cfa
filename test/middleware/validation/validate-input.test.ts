import {
  IsArray,
  IsBoolean,
  IsDate,
  IsInt,
  IsNumber,
  IsObject,
  IsOptional,
  IsString,
  ValidateNested,
} from 'class-validator';
import express from 'express';
import { NestedType, parseBody, validate } from 'express-gatehouse';
import request from 'supertest';
import { appWith } from '../../support/app';

class Address {
  @IsString() city;
}
class Input {
  @IsOptional() @IsBoolean() active;
  @IsOptional() @IsInt() page;
  @IsOptional() @IsInt() age;
  @IsOptional() @IsNumber() price;
  @IsOptional() @IsArray() @IsString({ each: true }) tag;
  @IsOptional() @IsDate() when;
  @IsOptional() @IsString() name;
  @IsOptional() @IsObject() extra;
  @IsOptional() @ValidateNested() @NestedType(() => Address) address;
}

const site = (options, parser = parseBody()) =>
  appWith((app) => {
    app.get('/', validate({ query: Input }, options), (req, res) => res.json(req.query));
    app.post('/', parser, validate(Input, options), (req, res) => res.json(req.body));
  });
const app = site();
const json = (text, target = app) =>
  request(target)
    .post('/')
    .type('json')
    .serialize((body) => body)
    .send(text);
const errorsOf = async (call) => (await call.expect(400)).body.responseStatus.errors;

describe.each([
  ['a query', (text) => request(app).get(`/?${text}`)],
  ['a form', (text) => request(app).post('/').type('form').send(text)],
])('%s', (_, send) => {
  test.each([
    ['active=false', { active: false }],
    ['active=0', { active: false }],
    ['active=off', { active: false }],
    ['active=on', { active: true }],
    ['price=', {}],
    ['price=1.5', { price: 1.5 }],
    ['page=%2042%20', { page: 42 }],
    ['tag=a', { tag: ['a'] }],
    ['tag=a&tag=b', { tag: ['a', 'b'] }],
    ['tag[]=a', { tag: ['a'] }],
    ['tag=a&'.repeat(30), { tag: Array(30).fill('a') }],
    ['AGE=5', { age: 5 }],
    ['name=007', { name: '007' }],
    ['when=2026-02-28', { when: '2026-02-28T00:00:00.000Z' }],
    ['when=2026-02-28T10:00+01:00', { when: '2026-02-28T09:00:00.000Z' }],
    ['address[city]=x', { address: { city: 'x' } }],
    ['address.city=x', { address: { city: 'x' } }],
    ['__proto__[page]=1&constructor[prototype][page]=1', {}],
  ])('reads %s', (text, value) => send(text).expect(200, value));

  test.each([
    ['active=banana', 'active', /true or false/],
    ['page=12abc', 'page', /whole number/],
    ['page=0x10', 'page', /whole number/],
    ['page=9007199254740993', 'page', /within/],
    ['page=1&page=2', 'page', /once/],
    ['Age=1&AGE=2', 'age', /once/],
    ['price=1,234', 'price', /1234\.5/],
    ['when=03/04/2026', 'when', /YYYY-MM-DD/],
    ['when=2026-02-30', 'when', /real date/],
    ['address=x', 'address', /object/],
  ])('refuses %s', async (text, fieldName, message) => {
    expect(await errorsOf(send(text))).toMatchObject([
      { fieldName, message: expect.stringMatching(message) },
    ]);
  });
});

describe('JSON', () => {
  test.each([
    ['{"age":"5"}', 'age'],
    ['{"age":9007199254740993}', 'age'],
    ['{"active":"true"}', 'active'],
    ['{"when":"2026-02-30"}', 'when'],
    ['{"address":[{"city":"x"}]}', 'address'],
    ['{"address":[]}', 'address'],
    ['{"address":"x"}', 'address'],
  ])('refuses %s', async (text, fieldName) =>
    expect(await errorsOf(json(text))).toMatchObject([{ fieldName }]),
  );

  test('binds other letter case and reads dates', () =>
    json('{"Age":5,"when":"2026-01-02T03:04:05Z"}').expect({
      age: 5,
      when: '2026-01-02T03:04:05.000Z',
    }));

  const text = '{"name":"é"}';
  test.each([
    ['UTF-8 with a mark', Buffer.from(`\ufeff${text}`)],
    ['UTF-16 with a mark', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['UTF-16 without one', Buffer.from(text, 'utf16le')],
    ['big-endian UTF-16', Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
  ])('in %s reads like the clean one', (_, bytes) => json(bytes).expect(200, { name: 'é' }));

  test('undeclared UTF-16 is named as the cause where express.json() is the parser', () =>
    json(Buffer.from(text, 'utf16le'), site({}, express.json())).expect(400, /looks like UTF-16/));

  test('no key reaches a prototype', async () => {
    const poison = '"__proto__":{"age":1},"constructor":{"prototype":{"age":1}}';
    await json(`{${poison},"extra":{${poison},"a":1}}`).expect(200, { extra: { a: 1 } });
    expect([{}.age, new Input().age]).toEqual([undefined, undefined]);
  });

  test('deep nesting is a 400, also under an unknown key', () =>
    json(`{"other":${'['.repeat(40_000)}${']'.repeat(40_000)}}`).expect(400, /MaximumDepth/));
});

test('a body that no parser read is named as the cause', async () => {
  await request(app)
    .post('/')
    .type('text')
    .send('{}')
    .expect(415, /Content-Type is not one/);
  await json(
    '{}',
    site({}, (req, res, next) => next()),
  ).expect(415, /no parser/);
});

test("unknown: 'reject' names the keys that were sent, and no others", async () => {
  const errors = await errorsOf(
    json('{"Age":1,"nope":1,"address":{"city":"x","zip":1}}', site({ unknown: 'reject' })),
  );
  expect(errors.map(({ fieldName }) => fieldName).sort()).toEqual(['address.zip', 'nope']);
});

test('partial keeps only what was sent, adds no default, and takes null only where the DTO does', async () => {
  class Patch {
    @IsString() title;
    @IsInt() places = 1;
    @IsOptional() @IsString() note;
  }
  const patch = appWith((app) =>
    app.post('/', parseBody(), validate(Patch, { partial: true }), (req, res) =>
      res.json(Object.entries(req.body)),
    ),
  );
  await json('{"note":null}', patch).expect([['note', null]]);
  expect(await errorsOf(json('{"title":null}', patch))).toMatchObject([{ fieldName: 'title' }]);
});
