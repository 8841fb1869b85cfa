import type { Request } from 'express';
import { HttpError } from '../../lib/errors/http-error';
import type { Identity } from '../../lib/identity';
import { checkOptions } from '../../lib/options/check';
import type { Awaitable, Nothing, Uninferred } from '../../lib/values';
import type { Untyped } from '../request/middleware';
import type { Guard } from '../request/route-types';
import { guard, type Check } from './guard';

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

  const check: Check = async (identity, req, res) => {
    const record = await load(req);
    if (!record) return HttpError.notFound();
    const verdict: unknown = await allow(record, identity, req);
    if (verdict !== true) return HttpError.forbidden('You are not allowed to do this');
    res.locals[name] = record;
    return undefined;
  };
  return guard('authorize', check, { statuses: [403, 404] });
}
