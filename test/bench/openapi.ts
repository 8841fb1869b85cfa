import assert from 'node:assert/strict';
import { IsInt, Length } from 'class-validator';
import express from 'express';
import { gatehouse, requireRole, validate } from 'express-gatehouse';
import { documented, openApi } from 'express-gatehouse/openapi';
import { printTable } from './report';

const ROUTERS = 200;
const METHODS = ['get', 'post', 'put', 'patch', 'delete'];

function build() {
  const app = express().use(gatehouse({ secret: 's'.repeat(32), verify: () => undefined }));
  for (let n = 0; n < ROUTERS; n++) {
    const Dto = Object.defineProperty(class {}, 'name', { value: `Thing${n}` });
    for (let field = 0; field < 10; field++)
      (field % 2 ? IsInt() : Length(1, 60))(Dto.prototype, `field${field}`);
    const router = express.Router().use(requireRole('member'));
    for (const method of METHODS)
      router[method](
        '/:id',
        validate(method === 'get' ? { query: Dto } : Dto),
        documented({ returns: Dto }),
        () => {},
      );
    app.use(`/things${n}`, router);
  }
  return app;
}

export function openapi() {
  const began = performance.now();
  const app = build();
  const built = performance.now();
  const { paths } = openApi(app, { title: 'Bench', version: '1' });
  const [building, describing] = [built - began, performance.now() - built];
  assert.equal(Object.keys(paths).filter((path) => path.startsWith('/things')).length, ROUTERS);
  printTable(
    'Describing an app, once',
    ['Routes', 'Setting them up', 'openApi', 'Ratio'],
    [
      [
        ROUTERS * METHODS.length,
        `${building.toFixed(0)} ms`,
        `${describing.toFixed(0)} ms`,
        (describing / building).toFixed(2),
      ],
    ],
  );
}
