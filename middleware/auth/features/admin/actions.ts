import type { Request, Response } from 'express';
import { HttpError } from '../../../errors';
import {
  fieldOf,
  withActor,
  type Account,
  type Administration,
  type Caller,
  type FeatureAccounts,
  type FeatureKit,
  type Route,
} from '../../../feature';

export const [LIST_PAGE, USER_PAGE] = ['admin-users', 'admin-user'];

export interface Desk {
  readonly kit: FeatureKit;
  readonly accounts: FeatureAccounts;
  readonly users: Administration;
  readonly role: string;
  readonly canImpersonate: boolean;
}

/** The last part of each action's route. Its texts are `admin<Name>`, `admin<Name>Question` and `admin<Name>Done`. */
export const PATHS = {
  Assign: 'assign',
  Unassign: 'unassign',
  Disable: 'disable',
  Enable: 'enable',
  Unlock: 'unlock',
  LogOut: 'logout',
  Reset: 'reset-link',
  RemoveFactor: 'remove-second-factor',
  Impersonate: 'impersonate',
  Delete: 'delete',
} as const;

export type ActionName = keyof typeof PATHS;

export const routeOf = (action: ActionName, id: string): string =>
  `/admin/users/${id}/${PATHS[action]}`;

export async function existing({ users }: Desk, id: unknown): Promise<Account> {
  const account = await users.find(String(id));
  if (!account) throw HttpError.notFound('No such account');
  return account;
}

type Act = (id: string, req: Request, isSelf: boolean) => Promise<void>;

function refuseLockout(isSelf: boolean): void {
  if (isSelf)
    throw HttpError.conflict('An administrator cannot lock themselves out', {
      errorCode: 'OwnAccount',
    });
}

export function actionRoutes(desk: Desk): Route[] {
  const { kit, accounts, users, role, canImpersonate } = desk;
  const actions: Record<ActionName, readonly [summary: string, act: Act] | false> = {
    Assign: [
      'Gives a user a role',
      (id, req) =>
        users.assign(id, { roles: accounts.checkedName('role', fieldOf(req.body, 'role')) }),
    ],
    Unassign: [
      'Takes a role from a user',
      async (id, req, isSelf) => {
        const roles = (await existing(desk, id)).roles.filter(
          (each) => each === fieldOf(req.body, 'role'),
        );
        // The app may derive the administrators' role from any other.
        refuseLockout(
          isSelf && (roles.includes(role) || !(await existing(desk, id)).roles.includes(role)),
        );
        if (roles.length === 0) throw HttpError.notFound('The user does not have that role');
        await users.unassign(id, { roles });
      },
    ],
    Disable: ['Disables a user', (id, _, isSelf) => (refuseLockout(isSelf), users.disable(id))],
    Enable: ['Enables a user', (id) => users.enable(id)],
    Unlock: ["Forgets a user's failed logins", (id) => users.unlock(id)],
    LogOut: ['Logs a user out everywhere', (id, req) => users.logOutEverywhere(req, id)],
    Reset: ['Mails a user a reset link', (id) => users.sendResetLink(id)],
    RemoveFactor: ["Removes a user's second factor", (id) => users.removeSecondFactor(id)],
    Impersonate: canImpersonate && [
      'Acts as a user',
      async (id, req) => {
        if ((await users.rolesOf(req, id)).includes(role))
          throw HttpError.forbidden('Nobody can act as an administrator', {
            errorCode: 'Administrator',
          });
        const returnUrl = kit.viewOf(req).urlOf(USER_PAGE);
        await users.impersonate(req, id, returnUrl);
      },
    ],
    Delete: users.canDelete && [
      'Deletes a user',
      (id, _, isSelf) => (refuseLockout(isSelf), users.delete(id)),
    ],
  };
  const nextPages: Partial<Record<ActionName, string>> = { Delete: LIST_PAGE, Impersonate: 'home' };

  return (Object.keys(PATHS) as ActionName[]).flatMap((name): Route[] => {
    const action = actions[name];
    if (!action) return [];
    const [summary, act] = action;
    async function handle(req: Request, res: Response, { identity }: Caller): Promise<void> {
      const { id } = await existing(desk, req.params.id);
      await withActor(identity.id, () => act(id, req, id === identity.id));
      kit.answerDone(req, res);
    }
    return [
      {
        method: 'post',
        path: routeOf(name, ':id'),
        summary,
        needs: 'recent-login',
        role,
        fields: name === 'Assign' || name === 'Unassign' ? ['role'] : [],
        form: { page: USER_PAGE, next: nextPages[name], done: `admin${name}Done`, keeps: ['role'] },
        handle,
      },
    ];
  });
}
