import {
  IsArray,
  IsBoolean,
  IsDate,
  IsIn,
  IsInt,
  IsOptional,
  Length,
  Min,
  ValidateNested,
} from 'class-validator';
import express from 'express';
import { authRoutes, NestedType, parseBody, sessionAuth, validate } from 'express-gatehouse';
import multer from 'multer';
import request from 'supertest';
import { appWith, PASSWORD, SECRET, verify } from '../../support/app';

class Line {
  @IsInt() @Min(1) qty;
}
class Order {
  @IsOptional() @IsBoolean() gift;
  @IsOptional() @IsArray() @ValidateNested() @NestedType(() => Line) lines;
  @IsOptional() @IsDate() due;
  @IsIn(['new', 'paid']) status = 'new';
  @IsInt() copies = 1;
  @IsOptional() @Length(0, 9) note = 'none';
}
const DEFAULTS = { status: 'new', copies: 1, note: 'none' };

const site = (parser, given = Order, options = {}) =>
  appWith((app) =>
    app.post('/', parser, validate(given, options), (req, res) => res.json(req.body)),
  );
const asForm = (parser) => (text) => request(site(parser)).post('/').type('form').send(text);
const asMultipart = (text) =>
  [...new URLSearchParams(text)].reduce(
    (sent, [name, value]) => sent.field(name, value),
    request(site(multer().none())).post('/'),
  );
const fieldsOf = (res) => res.body.responseStatus.errors.map(({ fieldName }) => fieldName);

describe.each([
  ['parseBody', asForm(parseBody())],
  ['the extended parser', asForm(express.urlencoded({ extended: true }))],
  ['multer', asMultipart],
])('a form read by %s', (_, send) => {
  test.each([
    ['gift=0&gift=1', { gift: true }],
    ['gift=true&gift=false', { gift: true }],
    ['gift=&gift=on', { gift: true }],
    ['gift=0', { gift: false }],
    ['lines[0][qty]=1&lines[7][qty]=2', { lines: [{ qty: 1 }, { qty: 2 }] }],
    ['lines[3][qty]=1&lines[250][qty]=2', { lines: [{ qty: 1 }, { qty: 2 }] }],
    ['status=&copies=', {}],
    ['note=', { note: '' }],
    ['due=2026-02-28+10:00:00.123456%2B00', { due: '2026-02-28T10:00:00.123Z' }],
    ['due=2026-02-28+10:00:00-05', { due: '2026-02-28T15:00:00.000Z' }],
  ])('%s', (text, expected) => send(text).expect(200, { ...DEFAULTS, ...expected }));

  test.each([
    ['gift=1&gift=0&gift=1', 'gift'],
    ['gift=0&gift=maybe', 'gift'],
    ['copies=0&copies=1', 'copies'],
    ['lines[4][qty]=0', 'lines[0].qty'],
  ])('%s is refused', async (text, field) => {
    expect(fieldsOf(await send(text).expect(400))).toEqual([field]);
  });
});

describe('JSON that is labelled as a form', () => {
  const CAUSE = /is JSON, but its Content-Type says that it is a form/;

  test.each([[false], [true]])('is named as the cause (extended: %s)', async (extended) => {
    const send = asForm(express.urlencoded({ extended }));
    for (const text of ['{"copies":2}', '{ "lines": [{"qty":1}], "note": "a=b&c" }'])
      await send(text).expect(400, CAUSE);
  });

  test('at a login too, without the password', async () => {
    const app = appWith((site) =>
      site.use(sessionAuth({ secret: SECRET })).use('/auth', authRoutes({ verify })),
    );
    const body = JSON.stringify({ username: 'member', password: PASSWORD });
    const res = await request(app).post('/auth/credentials').type('form').send(body);
    expect([res.status, res.text]).toEqual([400, expect.stringMatching(CAUSE)]);
    expect(res.text).not.toContain(PASSWORD);
  });
});

describe('validate([Item])', () => {
  const send = (body, options) =>
    request(site(parseBody(), [Line], options))
      .post('/')
      .send(body);

  test('takes a list at the root, and strips each item', () =>
    send([{ qty: 1, isAdmin: true }, { qty: 2 }]).expect(200, [{ qty: 1 }, { qty: 2 }]));

  test('names the item that is wrong', async () => {
    const res = await send([{ qty: 1 }, { qty: 0 }, null, [{ qty: 1 }]]).expect(400);
    expect(fieldsOf(res)).toEqual(['[1].qty', '[2]', '[3]']);
  });

  test('refuses an object', () => send({ qty: 1 }).expect(400, /must be an array/));

  test('applies its options to each item', async () => {
    await send([{}], { partial: true }).expect(200, [{}]);
    expect(fieldsOf(await send([{ qty: 1, a: 1 }], { unknown: 'reject' }))).toEqual(['[0].a']);
  });

  test.each([[[]], [[Line, Line]], [[undefined]]])('%j throws at setup', (given) => {
    expect(() => validate(given)).toThrow('for a list');
  });
});
