import request from 'supertest';
import { appFile, start } from './bundle';

let server;
beforeAll(async () => (server = await start(appFile('es-module-schemas.mjs'))));
afterAll(() => server.stop());

test("NestJS's PartialType lets a field be missing, but not unreadable", async () => {
  await request(server.url).get('/').expect(200, {});
  await request(server.url).get('/?page=2').expect(200, { page: 2 });
  await request(server.url)
    .get('/?page=abc')
    .expect(400, /page must be/);
});

test.each(['/validated', '/asserted'])("ArkType's errors at %s are ours", async (path) => {
  const body = { password: 'hunter2', lines: [{ qty: 'x' }] };
  const res = await request(server.url).post(path).send(body).expect(400);
  const fields = res.body.responseStatus.errors.map(({ fieldName }) => fieldName);
  expect(new Set(fields)).toEqual(new Set(['password', 'lines[0].qty']));
  expect(res.text).not.toContain('hunter2');
});
