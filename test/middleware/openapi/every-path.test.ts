// Calls each operation as its document describes it, with values that are made from the document alone.
import {
  ArrayMaxSize,
  IsArray,
  IsBoolean,
  IsDate,
  IsIn,
  IsInt,
  IsObject,
  IsOptional,
  IsUUID,
  Length,
  Min,
  ValidateNested,
} from 'class-validator';
import express, { Router } from 'express';
import { gatehouse, NestedType, parseBody, tokenIssuer, validate } from 'express-gatehouse';
import { apiDocs, documented, openApi } from 'express-gatehouse/openapi';
import multer from 'multer';
import request from 'supertest';
import { z } from 'zod';
import { appWith, JWT, logIn, SECRET, verify } from '../../support/app';
import { INFO, problemsIn, responseChecker } from '../../support/openapi';

const IS_EXPRESS_5 = !('lazyrouter' in express());

class Line {
  @IsInt() @Min(2) qty;
  @IsIn(['kg', 'l']) unit;
}
class Order {
  @Length(3, 9) title;
  @IsDate() due;
  @IsOptional() @IsDate() paid;
  @IsBoolean() urgent;
  @IsArray() @ValidateNested({ each: true }) @NestedType(() => Line) lines;
}
class Search {
  @IsInt() @Min(1) page;
  @IsArray() @IsIn(['a', 'b'], { each: true }) tags;
  @IsDate() since;
  @IsOptional() @IsObject() @ValidateNested() @NestedType(() => Line) line;
}
class Ids {
  @IsUUID() id;
}
class Photo {
  @Length(3, 9) title;
  @IsInt() rank;
}

const FORMATS = {
  'date-time': '2030-01-31T09:00:00.000Z',
  uuid: '3fa85f64-5717-4562-b3fc-2c963f66afa6',
  binary: Buffer.from('bytes'),
};

function valueFor(schema, document) {
  if (schema.$ref)
    return valueFor(document.components.schemas[schema.$ref.split('/').at(-1)], document);
  const [choice] = schema.anyOf ?? schema.oneOf ?? [];
  if (choice) return valueFor(choice, document);
  if (schema.enum ?? schema.const) return schema.const ?? schema.enum[0];
  const make = {
    string: () => FORMATS[schema.format] ?? 'x'.repeat(schema.minLength ?? 1),
    integer: () => Math.max(schema.minimum ?? 1, 1),
    number: () => 1.5,
    boolean: () => true,
    array: () => [1, 2].map(() => valueFor(schema.items, document)),
    object: () =>
      Object.fromEntries(
        Object.entries(schema.properties ?? {}).map(([name, each]) => [
          name,
          valueFor(each, document),
        ]),
      ),
  }[[schema.type].flat()[0]];
  if (!make) throw new Error(`A client cannot tell what ${JSON.stringify(schema)} is`);
  return make();
}

/** Gives the answer, and all that was sent. */
async function call(app, document, path, method, cookie = '') {
  const { parameters = [], requestBody } = document.paths[path][method];
  const [sent, query] = [{}, new URLSearchParams()];
  let url = path;
  for (const { name, in: place, schema, style } of parameters) {
    const value = valueFor(schema, document);
    if (place === 'path') url = url.replace(`{${name}}`, value);
    else if (style === 'deepObject')
      for (const key in value) query.append(`${name}[${key}]`, value[key]);
    else for (const item of [value].flat()) query.append(name, item);
    if (place === 'query') sent[name] = value;
  }
  const pending = request(app)[method](`${url}?${query}`).set('Cookie', cookie);
  const [[mediaType, { schema } = {}] = []] = Object.entries(requestBody?.content ?? {});
  const body = schema && valueFor(schema, document);
  if (mediaType === 'application/json') pending.send(body);
  else
    for (const [name, value] of Object.entries(body ?? {}))
      for (const item of [value].flat())
        if (Buffer.isBuffer(item)) pending.attach(name, item, 'file.txt');
        else pending.field(name, item);
  return { answer: await pending, sent: { ...sent, ...body } };
}

function echo(req, res) {
  const { photo: [photo] = [], more } = req.files ?? {};
  const files = photo && { photo: photo.buffer, more: more.map(({ buffer }) => buffer) };
  res
    .status(200)
    .set('X-Got', JSON.stringify({ ...req.query, ...req.body, ...files }))
    .end();
}

function shop(parser) {
  const subApp = express().get('/deep', validate({ query: Search }), echo);
  const app = express();
  if (parser) app.set('query parser', parser);
  const site = appWith((site) => {
    const filter = z.object({ status: z.enum(['open']) });
    const [optional, rest] = IS_EXPRESS_5
      ? ['/pages{/:page}', '/files/*path']
      : ['/pages/:page?', '/files/*'];
    site.use(parseBody());
    site.get([optional, rest, '/flights/:from-:to', '/reports/:name.:format'], echo);
    site.all('/any', echo);
    site
      .route('/orders')
      .get(validate({ query: Search }), echo)
      .post(validate(Order), echo);
    site.use(
      '/shops/:shop',
      Router().patch('/orders/:id', validate({ params: Ids, body: Order }), echo),
    );
    site.get(
      '/zod',
      validate({ query: z.object({ filter: filter.optional(), since: z.coerce.date() }) }),
      echo,
    );
    site.put(
      '/zod',
      validate(
        z.object({
          kind: z.discriminatedUnion('is', [z.object({ is: z.literal('a'), n: z.number() })]),
        }),
      ),
      echo,
    );
    site.post(
      '/list',
      validate(z.array(z.object({ name: z.string().min(3), sizes: z.array(z.number()) }))),
      echo,
    );
    const upload = multer().fields([{ name: 'photo' }, { name: 'more' }]);
    site.post(
      '/photos',
      upload,
      validate(Photo),
      documented({ files: { photo: { required: true }, more: { many: true } } }),
      echo,
    );
    site.use('/sub', subApp);
  });
  app.use(site);
  for (const each of parser ? [site, subApp] : []) each.set('query parser', parser);
  return { app, document: openApi(app, { ...INFO, mounts: { '/': site, '/sub': subApp } }) };
}

let warn;
beforeEach(() => (warn = jest.spyOn(console, 'warn').mockImplementation(() => {})));
afterEach(() => warn.mockRestore());

test.each([undefined, 'simple', 'extended'])(
  'with the query parser %s, each route gets all that was sent',
  async (parser) => {
    const { app, document } = shop(parser);
    expect(await problemsIn(document)).toBe('');
    const operations = Object.entries(document.paths).flatMap(([path, item]) =>
      Object.keys(item).map((method) => [path, method]),
    );
    expect(operations).toHaveLength(18);
    for (const [path, method] of operations) {
      const { answer, sent } = await call(app, document, path, method);
      expect([path, method, answer.status, answer.text]).toEqual([path, method, 200, '']);
      expect(JSON.parse(answer.headers['x-got'])).toEqual(JSON.parse(JSON.stringify(sent)));
    }
    const isNested = parser ? parser === 'extended' : !IS_EXPRESS_5;
    expect(JSON.stringify(document.paths).includes('deepObject')).toBe(isNested);
    expect(document['x-unread']).toEqual(
      isNested ? undefined : Array(3).fill(expect.stringContaining("'query parser', 'extended'")),
    );
  },
);

test('a rule is described in each wording that class-validator has had for it', () => {
  class Tagged {
    @IsUUID() id;
    @ArrayMaxSize(2) tags;
  }
  const { schemas } = openApi(express().post('/', validate(Tagged), echo), INFO).components;
  expect(schemas.Tagged.properties).toMatchObject({
    id: { format: 'uuid' },
    tags: { maxItems: 2 },
  });
});

test('each of our own routes answers with what is listed for it, also to a body that is too large', async () => {
  const app = appWith((app) =>
    app.use(gatehouse({ secret: SECRET, verify, tokens: tokenIssuer(JWT) })),
  );
  const document = openApi(app, INFO);
  const check = responseChecker(document);
  for (const [path, item] of Object.entries(document.paths))
    for (const method of Object.keys(item)) {
      for (const cookie of ['', await logIn(app)])
        check(method, path, (await call(app, document, path, method, cookie)).answer);
      const post = () => request(app)[method](path);
      if (item[method].requestBody)
        check(
          method,
          path,
          await post()
            .send({ text: 'x'.repeat(200_000) })
            .expect(413),
        );
    }
});

test.each([
  ['an upload without "files"', [multer().single('file'), validate(Photo)], 'takes an upload'],
  ['a list of objects in a query', [validate({ query: Order })], 'list of objects'],
  ['an operationId twice', [documented({ operationId: 'getB' })], 'is taken'],
])('%s is reported', (_, before, problem) => {
  const app = express().post(['/a', '/b'], ...before, echo);
  expect(openApi(app, INFO)['x-unread'].at(-1)).toContain(problem);
});

test("documented gives an operation its id and the handler's own answers", () => {
  const app = express()
    .use(documented({ responses: { 503: 'Closed' } }))
    .get('/a', echo)
    .get(
      '/b',
      documented({ operationId: 'getA', responses: { 404: 'No such task', 200: 'The task' } }),
      echo,
    );
  const { '/a': a, '/b': b } = openApi(app, INFO).paths;
  expect([a.get.operationId, b.get.operationId]).toEqual(['getA2', 'getA']);
  expect(b.get.responses).toMatchObject({
    200: { description: 'The task' },
    404: { description: 'No such task', content: { 'application/json': {} } },
    503: { description: 'Closed' },
  });
  for (const wrong of [
    { responses: { nope: 'x' } },
    { files: ['photo'] },
    { files: { a: { require: true } } },
  ])
    expect(() => documented(wrong)).toThrow('documented');
});

test("the explorer's examples are readable, and pass", async () => {
  const app = appWith((app) => {
    app.use('/docs', apiDocs(app, INFO)).use(parseBody()).post('/b', validate(Order), echo);
    app.post(
      '/a',
      validate(z.object({ title: z.string().regex(/^\s*\S.{1,58}\S\s*$/), to: z.email() })),
      echo,
    );
  });
  const { body } = await request(app).get('/docs/openapi.json?examples');
  expect(body.components.schemas.Order.properties.paid.examples).toEqual(['2030-01-31T09:00:00Z']);
  const { title, to } =
    body.paths['/a'].post.requestBody.content['application/json'].schema.properties;
  expect([title.examples, to.examples]).toEqual([['Some text'], ['user@example.com']]);
  await request(app).post('/a').send({ title: title.examples[0], to: to.examples[0] }).expect(200);
});
