// ArkType and NestJS's mapped types are ES modules alone, so they run in a process of their own.
import 'reflect-metadata';
import { PartialType } from '@nestjs/mapped-types';
import { type } from 'arktype';
import { IsInt } from 'class-validator';
import express from 'express';
import { asValidationException, errorHandler, parseBody, validate } from 'express-gatehouse';

class Paging {}
IsInt()(Paging.prototype, 'page');

const order = type({ password: 'string >= 10 & /^x/', lines: type({ qty: 'number' }).array() });

const server = express()
  .use(parseBody())
  .get('/', validate({ query: PartialType(Paging, { skipNullProperties: false }) }), (req, res) =>
    res.json(req.query),
  )
  .post('/validated', validate(order), (req, res) => res.json(req.body))
  .post('/asserted', (req, res) => res.json(order.assert(req.body)))
  .use(errorHandler({ exceptionHandlers: asValidationException }))
  .listen(0, '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}`));
