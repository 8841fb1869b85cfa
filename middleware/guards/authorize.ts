import type { Request, Response } from 'express';
import { HttpError } from '../../lib/errors/http-error';
import type { Identity } from '../../lib/identity';
import { checkOptions } from '../../lib/options/check';
import type { Awaitable, Nothing, Uninferred } from '../../lib/values';
import { asyncHandler } from '../errors/async-handler';
import { identityOf } from '../request/caller';
import { described } from '../request/descriptions';
import { asMiddleware, type Untyped } from '../request/middleware';
import type { Guard } from '../request/route-types';
import { refuseAnonymous } from './guard';
import { keepPrivate } from './keep-private';

export interface AuthorizeOptions<Item, Name extends string> {
  /** Finds the record; nothing gives 404. Never called for an anonymous request. */
  load: (req: Request) => Awaitable<Item | Nothing>;
  /** Only `true` lets the caller through; anything else gives 403. */
  allow: (record: Item, identity: Identity, req: Request) => Awaitable<boolean>;
  /** The record's name in `res.locals`. Default `'record'`. */
  as?: Name;
}

/**
 * Guards one record: loads it once, answers 404 or 403, and hands it on in `res.locals`.
 *
 * @example
 * const ownTask = authorize({
 *   load: (req) => tasks.find(req.params.id),
 *   allow: (task, identity) => task.authorId === identity.id,
 * });
 * app.get('/tasks/:id/edit', ownTask, (req, res) => res.json(res.locals.record));
 */
export function authorize<Item, Name extends string = 'record'>(
  options: AuthorizeOptions<Item, Name>,
): Guard<{ locals: Record<Uninferred<Name>, Item> & Record<string, Untyped> }> {
  checkOptions('authorize', options, { load: 'function', allow: 'function', as: 'string' }, [
    'load',
    'allow',
  ]);
  const { load, allow, as: name = 'record' } = options;

  const handle = asyncHandler(async (req: Request, res: Response, next) => {
    const identity = identityOf(req);
    if (!identity) throw refuseAnonymous(req, res);
    keepPrivate(req, res);
    const record = await load(req);
    if (!record) throw HttpError.notFound();
    const verdict: unknown = await allow(record, identity, req);
    if (verdict !== true) throw HttpError.forbidden('You are not allowed to do this');
    res.locals[name] = record;
    next();
  });

  const middleware = asMiddleware(function authorize(req, res, next) {
    handle(req, res, next);
  });
  return described(middleware, { guard: { name: 'authorize', statuses: [403, 404] } }) as Guard;
}
