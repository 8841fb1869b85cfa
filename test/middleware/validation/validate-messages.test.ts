import { IsIn, IsInt, Length, Min } from 'class-validator';
import { HttpError, parseBody, validate, ValidationException } from 'express-gatehouse';
import i18next from 'i18next';
import Joi from 'joi';
import request from 'supertest';
import * as valibot from 'valibot';
import * as yup from 'yup';
import { z } from 'zod';
import { appWith } from '../../support/app';

const post = (given, options) =>
  request(
    appWith((app) =>
      app.post('/', parseBody(), validate(given, options), (req, res) => res.json(req.body)),
    ),
  ).post('/');
const errorsOf = (res) => res.body.responseStatus.errors;

describe("a rule's parameters", () => {
  class Task {
    @Length(3, 60) title;
    @IsIn(['low', 'high']) priority;
    @Min(1) @IsInt() hours;
  }

  test('let i18next translate the errors', async () => {
    const translation = {
      Length: '{{property}} braucht {{min}} bis {{max}} Zeichen',
      In: '{{property}} muss {{values, list(type: disjunction)}} sein',
      GreaterThanOrEqual: '{{property}} muss mindestens {{min}} sein',
    };
    const t = await i18next.createInstance().init({ resources: { de: { translation } } });
    const errorResponseFilter = (errors, req) =>
      new ValidationException(
        errors.map((error) => ({
          ...error,
          message: t(error.errorCode, { lng: req.acceptsLanguages('de'), replace: error.params }),
        })),
      );
    const res = await post(Task, { errorResponseFilter })
      .set('Accept-Language', 'de')
      .send({ title: 'a', priority: 'x', hours: 0 });
    expect(errorsOf(res).map(({ message }) => message)).toEqual([
      'title braucht 3 bis 60 Zeichen',
      'priority muss low oder high sein',
      'hours muss mindestens 1 sein',
    ]);
  });

  test.each([
    ['the envelope', {}, 'application/json'],
    ['a problem', {}, 'application/problem+json'],
    [
      "a filter's copy",
      { errorResponseFilter: (errors) => new HttpError(400, 'No', { body: errors }) },
      'application/json',
    ],
  ])('are not sent in %s', async (_, options, type) => {
    const res = await post(Task, options).accept(type).send({}).expect(400, /title/);
    expect(res.text).not.toMatch(/params|constraint1/);
  });

  test("come from zod's issues too", async () => {
    const errorResponseFilter = ([{ params }]) => new HttpError(400, 'No', { body: params });
    const res = await post(z.object({ title: z.string().min(3) }), { errorResponseFilter }).send({
      title: 'a',
    });
    expect(res.body).toMatchObject({ property: 'title', minimum: 3 });
  });
});

const { array, number, object, pipe, regex, string } = valibot;

test.each([
  ['zod', z.object({ lines: z.array(z.object({ qty: z.number() })) })],
  ['valibot', object({ lines: array(object({ qty: number() })) })],
  ['Joi', Joi.object({ lines: Joi.array().items({ qty: Joi.number() }) })],
  ['Yup', yup.object({ lines: yup.array(yup.object({ qty: yup.number() })) })],
])("%s's path reads lines[0].qty", async (_, schema) => {
  const res = await post(schema).send({ lines: [{ qty: 'x' }] });
  expect(errorsOf(res)).toMatchObject([{ fieldName: 'lines[0].qty' }]);
});

test('a key that is a number stays a key', async () => {
  const schema = yup.object({ years: yup.object({ 2026: yup.number() }) });
  const res = await post(schema).send({ years: { 2026: 'x' } });
  expect(errorsOf(res)).toMatchObject([{ fieldName: 'years.2026' }]);
});

describe.each(['hunter2', 'hunter2" fails to match hunter2 (was hunter2)\nhunter2'])(
  'the rejected value %j is not echoed',
  (password) => {
    test.each([
      ['a Joi pattern', Joi.object({ password: Joi.string().pattern(/^x/).label('The word') })],
      ['an inverted one', Joi.object({ password: Joi.string().pattern(/^h/, { invert: true }) })],
      ['a Yup type', yup.object({ password: yup.number() })],
      ['a Yup type check', yup.object({ password: yup.mixed(() => false) })],
      ['a Yup tuple', yup.object({ list: yup.tuple([yup.string(), yup.string()]) })],
      ['a valibot type', object({ password: number() })],
      ['a valibot pattern', object({ password: pipe(string(), regex(/^x/)) })],
      ['valibot reading JSON', object({ password: pipe(string(), valibot.parseJson()) })],
    ])('by %s', async (_, schema) => {
      const res = await post(schema)
        .send({ password, list: [password] })
        .expect(400);
      expect(errorsOf(res)[0].message).toMatch(/\w+ \w+/);
      expect(res.text).not.toContain('hunter2');
    });
  },
);
