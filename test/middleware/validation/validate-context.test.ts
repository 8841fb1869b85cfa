import { IsInt, IsString, MinLength, registerDecorator } from 'class-validator';
import { jwtBearer, parseBody, requestOf, validate } from 'express-gatehouse';
import request from 'supertest';
import * as valibot from 'valibot';
import { z } from 'zod';
import { appWith, bearer, gate, JWT, NAVIGATION } from '../../support/app';

const site = (schema, options) =>
  appWith((app) =>
    app.use(
      jwtBearer({ ...JWT, optional: true }),
      parseBody(),
      validate(schema, options),
      (req, res) => res.json(req.body),
    ),
  );
const Rule = (validate, options) => (prototype, propertyName) =>
  registerDecorator({
    target: prototype.constructor,
    propertyName,
    options,
    async: true,
    validator: { validate },
  });

test("a rule in a verb's group runs for that verb only; ungrouped rules always run", async () => {
  class Task {
    @IsInt({ groups: ['PUT'] }) id;
    @IsString() title;
  }
  const app = site(Task);
  await request(app).post('/').send({ title: 'x', id: 'unchecked' }).expect(200, { title: 'x' });
  await request(app).put('/').send({ title: 'x' }).expect(400);
  await request(app).post('/').send({}).expect(400);
});

test('a custom rule sees its own request while another is being checked', async () => {
  const slow = gate();
  class Owned {
    @Rule(async (owner, args) => {
      if (owner === 'first') await slow.wait();
      return owner === requestOf(args).identity.id;
    })
    owner;
  }
  const app = site(Owned);
  const send = (owner, sub) =>
    request(app)
      .post('/')
      .set(bearer({ sub }))
      .send({ owner })
      .then(({ status }) => status);
  const first = send('first', 'first');
  await slow.reached;
  expect([await send('second', 'second'), await send('third', 'second')]).toEqual([200, 400]);
  slow.open();
  expect(await first).toBe(200);
});

test('an async rule waits for the others to pass, can answer 409, and is a 500 if it throws', async () => {
  const isFree = jest.fn(async (code) =>
    code === 'down' ? Promise.reject(new Error('down')) : code !== 'taken',
  );
  class Coupon {
    @Rule(isFree, { context: { status: 409, errorCode: 'Taken' } }) code;
    @IsInt() value;
  }
  const send = (body) => request(site(Coupon)).post('/').send(body);
  await send({ code: 'taken' }).expect(400);
  expect(isFree).not.toHaveBeenCalled();
  await send({ code: 'taken', value: 1 }).expect(409, /"errorCode":"Taken"/);
  await send({ code: 'down', value: 1 }).expect(500);
  await send({ code: 'free', value: 1 }).expect(200);
});

test('a form gets its errors and values back, less the password, and a script still gets JSON', async () => {
  class Join {
    @MinLength(3) name;
    @IsString() password;
  }
  const app = site(Join, {
    onInvalidForm: ({ values, messages }, req, res) => res.json({ values, messages }),
  });
  const send = () => request(app).post('/').type('form').send({ name: 'x', password: 'secret' });
  await send()
    .set(NAVIGATION)
    .expect(400, {
      values: { name: 'x' },
      messages: { name: 'name must be longer than or equal to 3 characters' },
    });
  await send().expect(400, /responseStatus/);
});

test.each([
  ['zod', z.object({ lines: z.array(z.object({ qty: z.number() })) })],
  ['valibot', valibot.object({ lines: valibot.array(valibot.object({ qty: valibot.number() })) })],
])('a %s schema gives the same error format', async (_, schema) => {
  const send = (qty) =>
    request(site(schema))
      .post('/')
      .send({ lines: [{ qty }], other: 1 });
  await send(1).expect(200, { lines: [{ qty: 1 }] });
  const { body, text } = await send('rejected text').expect(400);
  expect(body.responseStatus.errors).toEqual([
    {
      fieldName: 'lines[0].qty',
      errorCode: expect.stringMatching(/^[A-Z]/),
      message: expect.any(String),
    },
  ]);
  expect(text).not.toContain('rejected text');
});
