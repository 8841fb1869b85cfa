import type { IncomingMessage } from 'node:http';
import type { Request } from 'express';
import { HttpError } from '../../lib/errors/http-error';
import type { Identity } from '../../lib/identity';
import { checkOptions, isText, listOf, setupError, type OneOrMany } from '../../lib/options/check';
import { isRecord, type Awaitable, type Nothing } from '../../lib/values';
import type { Guard } from '../request/route-types';
import { guard, type Check } from './guard';
import { neededNames, type NeededNames, type Requirement } from './require';

/** What a member may do in one company, project or team. */
export interface MemberRights {
  readonly roles?: OneOrMany<string> | null;
  readonly permissions?: OneOrMany<string> | null;
}

export interface MembershipOptions<Member extends object> {
  /** Finds the caller's rights in the company that the request names. Nothing gives 404. */
  load: (req: Request, identity: Identity) => Awaitable<(Member & MemberRights) | Nothing>;
}

export interface Membership<Member extends object = object> {
  readonly requireMember: () => Guard;
  /** Needs every role named, or one of `{ anyOf }`. A member without it gets 403. */
  readonly requireRole: (...roles: Requirement) => Guard;
  readonly requirePermission: (...permissions: Requirement) => Guard;
  /** What `load` gave, in a handler behind one of these guards. */
  readonly of: (req: IncomingMessage) => Member & MemberRights;
}

interface Loaded<Member> {
  readonly identity: Identity;
  readonly params: Readonly<Record<string, string>>;
  readonly member: Member;
}

const OWNER = 'membership';

/**
 * Guards that look only at the caller's rights in one company, and never at the global roles.
 *
 * @example
 * const company = membership({ load: (req, { id }) => members.find(req.params.slug, id) });
 * app.get('/c/:slug/keys', company.requireRole('admin'), listKeys);
 */
export function membership<Member extends object = object>(
  options: MembershipOptions<Member>,
): Membership<Member> {
  checkOptions(OWNER, options, { load: 'function' }, ['load']);
  const { load } = options;
  const loaded = new WeakMap<object, Loaded<Member & MemberRights>>();

  async function memberOf(req: Request, identity: Identity): Promise<MemberRights> {
    const params = Object.fromEntries(
      Object.entries(req.params).map(([name, value]) => [name, String(value)]),
    );
    const known = loaded.get(req);
    // A later route may name another company under the same parameter.
    const isSame = ([name, value]: [string, string]): boolean => (params[name] ?? value) === value;
    if (known?.identity === identity && Object.entries(known.params).every(isSame))
      return known.member;
    loaded.delete(req);
    const member = await load(req, identity);
    if (!member) throw HttpError.notFound();
    // A query's empty result, such as `[]` or `{ rows: [] }`, would otherwise make a member of an outsider.
    const rights = isRecord(member) ? [member.roles, member.permissions] : [];
    if (rights.every((names) => names === undefined) || !rights.every(isNames))
      throw setupError(
        OWNER,
        '"load" must give { roles, permissions }, each a text or a list of texts, or nothing for an outsider. For a member without rights, give { roles: [] }.',
      );
    loaded.set(req, { identity, params, member });
    return member;
  }

  function guardFor(name: string, field?: keyof MemberRights, needed?: NeededNames): Guard {
    const check: Check = async (identity, req) => {
      const member = await memberOf(req, identity);
      return field && needed?.refusalFor(listOf(member[field] ?? []));
    };
    const { kind = '', names = [], isAnyOf } = needed?.needs ?? {};
    const listed = names.join(isAnyOf ? ' or ' : ' and ');
    return guard(name, check, {
      name: `${OWNER}.${name}${listed && `(${listed})`}`,
      words: listed
        ? `Only for members who have the ${kind} ${listed} there.`
        : 'Only for members.',
      statuses: listed ? [403, 404] : [404],
    });
  }

  return {
    requireMember(...given: unknown[]) {
      if (given.length > 0)
        throw setupError(OWNER, 'write requireMember(), with the brackets and nothing in them.');
      return guardFor('requireMember');
    },
    requireRole: (...roles) =>
      guardFor('requireRole', 'roles', neededNames('requireRole', 'role', roles)),
    requirePermission: (...permissions) =>
      guardFor(
        'requirePermission',
        'permissions',
        neededNames('requirePermission', 'permission', permissions),
      ),
    of(req) {
      const known = loaded.get(req);
      if (known) return known.member;
      throw setupError(
        OWNER,
        'of(req) needs one of its guards before it, such as requireMember().',
      );
    },
  };
}

const isNames = (names: unknown): boolean => [names ?? []].flat().every(isText);
