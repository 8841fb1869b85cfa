import 'reflect-metadata';
import { Type } from 'class-transformer';
import {
  IsArray,
  IsEnum,
  IsInt,
  IsOptional,
  IsString,
  Length,
  Min,
  ValidateNested,
} from 'class-validator';
import express from 'express';
import {
  apiKey,
  authorize,
  basicAuth,
  gatehouse,
  jwtBearer,
  NestedType,
  requireAuth,
  requireRole,
  requireScope,
  tokenIssuer,
  validate,
} from 'express-gatehouse';
import { openAccounts } from 'express-gatehouse/accounts';
import { documented, openApi } from 'express-gatehouse/openapi';
import request from 'supertest';
import * as valibot from 'valibot';
import { z } from 'zod';
import { appWith, cookiesOf, JWT, PASSWORD, SECRET, verify } from '../../support/app';
import { INFO, problemsIn, responseChecker } from '../../support/openapi';

const ok = (req, res) => res.end();
const ref = (name) => ({ $ref: `#/components/schemas/${name}` });
const bodyOf = (operation) => operation.requestBody.content['application/json'].schema;

async function documentOf(mount, errors) {
  const document = openApi(appWith(mount, errors), INFO);
  expect(await problemsIn(document)).toBe('');
  return document;
}

enum Size {
  Small,
  Large,
}
class Card {
  @Length(4, 4) last;
}
class Cash {
  @IsInt() cents;
}
class Task {
  @IsOptional({ groups: ['POST'] }) @IsInt({ groups: ['PUT'] }) id;
  @Length(3, 60) title;
  @IsEnum(Size) size = Size.Small;
  @IsOptional() @IsArray() @ValidateNested({ each: true }) @NestedType(() => Task) steps;
  @IsOptional()
  @ValidateNested()
  @Type(() => Object, {
    discriminator: {
      property: 'kind',
      subTypes: [
        { name: 'card', value: Card },
        { name: 'cash', value: Cash },
      ],
    },
  })
  payment;
}
class Find {
  @IsInt() @Min(1) page = 1;
  @IsOptional() @IsString({ each: true }) tag;
  @IsString() text;
}
class ById {
  @IsInt() id;
}

test('bodies are named components, one for each verb group and for "partial"', async () => {
  const { paths, components } = await documentOf((app) => {
    app.post('/tasks', validate(Task), ok).post('/again', validate([Task]), ok);
    app.put('/tasks', validate(Task), ok).patch('/tasks', validate(Task, { partial: true }), ok);
  });
  const { post, put, patch } = paths['/tasks'];
  expect([post, paths['/again'].post, put, patch].map(bodyOf)).toEqual([
    ref('Task'),
    { type: 'array', items: ref('Task') },
    ref('TaskPut'),
    ref('TaskPartial'),
  ]);
  const { Task: task, TaskPut, TaskPartial, Card: card } = components.schemas;
  expect(task).toMatchObject({
    required: ['title'],
    properties: {
      title: { type: 'string', minLength: 3, maxLength: 60 },
      size: { enum: [0, 1], default: 0 },
      steps: { type: ['array', 'null'], items: ref('Task') },
      payment: {
        anyOf: [
          {
            oneOf: [ref('Card'), ref('Cash')],
            discriminator: { mapping: { card: ref('Card').$ref } },
          },
          { type: 'null' },
        ],
      },
    },
  });
  expect([TaskPut.required, TaskPartial.required, TaskPartial.properties.size.default]).toEqual([
    ['id', 'title'],
    undefined,
    undefined,
  ]);
  expect(card.properties.kind).toEqual({ const: 'card' });
});

test('queries and params are parameters, and paths that differ only in a name are one', async () => {
  const { paths } = await documentOf((app) => {
    app.get('/tasks/:id', validate({ params: ById, query: Find }), ok).delete('/tasks/:key/', ok);
    app.use('/teams/:id', express.Router().get('/tasks/:id', ok));
  });
  expect(Object.keys(paths)).toEqual(['/tasks/{id}', '/teams/{id}/tasks/{id2}']);
  expect(paths['/tasks/{id}'].get.parameters).toEqual([
    { name: 'id', in: 'path', required: true, schema: { type: 'integer' } },
    {
      name: 'page',
      in: 'query',
      required: false,
      schema: { type: 'integer', minimum: 1, default: 1 },
    },
    {
      name: 'tag',
      in: 'query',
      required: false,
      schema: { type: 'array', items: { type: 'string' } },
    },
    { name: 'text', in: 'query', required: true, schema: { type: 'string' } },
  ]);
});

test("zod's and ArkType's schemas come through, also recursive ones and those with dates", async () => {
  const { type } = await import('arktype');
  const Tree = z.object({
    at: z.coerce.date(),
    get children() {
      return z.array(Tree);
    },
  });
  const { paths, components } = await documentOf((app) => {
    app.post(
      '/tree',
      validate(Tree),
      documented({ returns: type({ id: 'number', at: 'Date' }) }),
      ok,
    );
    app.get('/find', validate({ query: type({ 'q?': 'string > 1' }) }), ok);
  });
  expect(bodyOf(paths['/tree'].post).properties.children.items).toEqual(ref('PostTreeInput'));
  expect(components.schemas.PostTreeInput.required).toContain('children');
  expect(
    paths['/tree'].post.responses[200].content['application/json'].schema.properties.id,
  ).toEqual({ type: 'number' });
  expect(paths['/find'].get.parameters).toMatchObject([
    { name: 'q', required: false, schema: { minLength: 2 } },
  ]);
});

test('a definition with an odd name, or with none, keeps its schema under a readable one', () => {
  const tree = z.object({ children: z.array(z.lazy(() => tree)) });
  const body = z.object({ code: z.string().meta({ id: 'a/b c' }), tree });
  const app = appWith((app) => app.post('/a', validate(body), ok));
  expect(openApi(app, INFO).components.schemas).toMatchObject({
    a_b_c: { type: 'string' },
    PostAInput: { properties: { children: { items: ref('PostAInput') } } },
  });
  expect(() => documented({ returns: [body] })).toThrow('z.array(schema)');
});

test('security and failures follow the schemes and guards before each route', async () => {
  const { paths, components } = await documentOf((app) => {
    app.use(
      gatehouse({ secret: SECRET, verify }),
      basicAuth({ verify, optional: true }),
      requireAuth({ except: '/open' }),
    );
    app
      .get('/open', ok)
      .get('/any', ok)
      .get('/role', requireRole({ anyOf: ['a', 'b'] }), ok);
    app.get('/own/:id', authorize({ load: ok, allow: ok }), ok);
    app.use(
      '/api',
      express
        .Router()
        .use(jwtBearer(JWT), requireScope('read', 'write'))
        .get('/a', validate({ query: Find }), ok),
    );
    app.get('/keyed/a', apiKey({ from: { header: 'X-Key' } }), ok);
  });
  const facts = (path) => [paths[path].get.security, Object.keys(paths[path].get.responses).join()];
  expect(['/open', '/any', '/role', '/own/{id}', '/api/a', '/keyed/a'].map(facts)).toEqual([
    [[], '200'],
    [[{ session: [] }, { basic: [] }], '200,401'],
    [[{ session: ['a'] }, { session: ['b'] }, { basic: ['a'] }, { basic: ['b'] }], '200,401,403'],
    [[{ session: [] }, { basic: [] }], '200,401,403,404'],
    [[{ bearer: ['read', 'write'] }], '200,400,401,403'],
    [[{ apiKey: [] }], '200,401'],
  ]);
  expect(components.securitySchemes).toMatchObject({
    session: { type: 'apiKey', in: 'cookie', name: 'gatehouse.sid' },
    basic: { type: 'http', scheme: 'basic' },
    bearer: { type: 'http', scheme: 'bearer' },
    apiKey: { type: 'apiKey', in: 'header', name: 'X-Key' },
  });
});

test("a filter's own body is not claimed to be ours", async () => {
  const { paths } = await documentOf((app) => app.post('/a', validate(Task), ok), {
    errorResponseFilter: () => undefined,
  });
  expect(paths['/a'].post.responses[400]).toEqual({
    description: expect.stringContaining('own filter'),
  });
});

test("notes are for a route, or for a router's later routes", async () => {
  const { paths } = await documentOf((app) => {
    app.use(
      express
        .Router()
        .use(documented({ tags: 'tasks' }))
        .post('/a', documented({ summary: 'Adds', status: 201, returns: [ById] }), ok),
    );
    app
      .get('/b', ok)
      .get('/c', documented({ hidden: true }), ok)
      .get(/^\/files\/(.+)/, documented({ path: '/files/{name}' }), ok);
  });
  expect(Object.keys(paths)).toEqual(['/a', '/b', '/files/{name}']);
  expect([paths['/a'].post, paths['/b'].get.tags]).toMatchObject([
    { tags: ['tasks'], summary: 'Adds', responses: { 201: { content: {} } } },
    undefined,
  ]);
});

test('what cannot be read is reported with the way round it', async () => {
  const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
  const document = await documentOf((app) =>
    app
      .get(/x/, ok)
      .use('/admin', express())
      .post('/a', validate(valibot.object({})), ok),
  );
  const [[warning]] = warn.mock.calls;
  warn.mockRestore();
  expect(document['x-unread']).toEqual(
    [/^GET \/x\/: .*documented/, /^ALL \/admin.*mounts/, /^POST \/a: .*valibot/].map(
      expect.stringMatching,
    ),
  );
  expect(warning).toContain(document['x-unread'][1]);
});

test.each([
  [() => openApi({}, INFO), 'pass the Express app'],
  [() => openApi(express(), { title: 'a' }), '"version" is required'],
  [() => documented({ returns: undefined }), 'circular import'],
  [() => documented({ status: 404 }), 'that of a success'],
  [() => documented({ sumary: 'a' }), 'Did you mean "summary"'],
])('a mistake is refused at setup (%#)', (mistake, advice) => expect(mistake).toThrow(advice));

test('our own routes are there as far as they are turned on, and answer as described', async () => {
  const plain = await documentOf((app) => app.use(gatehouse({ secret: SECRET, verify })));
  expect(Object.keys(plain.paths)).toEqual([
    '/auth',
    '/auth/methods',
    '/auth/credentials',
    '/auth/logout',
    '/auth/sessions',
    '/auth/sessions/{id}',
  ]);

  const accounts = await openAccounts({
    database: ':memory:',
    siteUrl: 'https://example.com',
    send() {},
    passkeys: { origin: 'https://example.com' },
  });
  const app = appWith((app) =>
    app.use(gatehouse({ secret: SECRET, accounts, tokens: tokenIssuer(JWT) })),
  );
  const document = openApi(app, INFO);
  expect(await problemsIn(document)).toBe('');
  const check = responseChecker(document);
  const fields = { userName: 'ada', username: 'ada', email: 'ada@example.com', password: PASSWORD };
  const calls = Object.entries(document.paths).flatMap(([path, item]) =>
    Object.keys(item).map((method) => [method, path]),
  );
  const call = (method, path, cookie) =>
    request(app)[method](path.replace(/{.*}/, 'x')).set('Cookie', cookie).send(fields);
  for (const [method, path] of calls) check(method, path, await call(method, path, ''));
  // Deleting the account comes last.
  for (const [method, path] of calls
    .sort(([a], [b]) => (a === 'delete') - (b === 'delete'))
    .filter(
      ([, path]) => path !== '/auth/providers/{name}/link' && !path.startsWith('/auth/passkeys/{'),
    )) {
    const cookie = cookiesOf(await call('post', '/auth/credentials', ''));
    check(method, path, await call(method, path, cookie));
  }
  await accounts.close();
  expect(calls.length).toBeGreaterThan(30);
});
