import type { Request } from 'express';
import { HttpError } from '../../../../lib/errors/http-error';
import { validityOf } from '../../../../lib/stores/validity';
import { endLogin, listLogins, repositoryOf } from '../../end-login';
import type { AuthKit, FeatureFactory, OwnCaller } from '../../feature';
import { answerDone } from '../../form-answers';
import { drawDevices, type Device } from './section';

const DEVICES = { page: 'account', section: 'devices' } as const;

export const sessionList: FeatureFactory = (kit) => ({
  accountSections: [
    {
      id: DEVICES.section,
      position: 70,
      title: 'devicesTitle',
      draw: async (view, caller) => drawDevices(view, await ownLogins(view.req, kit, caller)),
    },
  ],
  routes: [
    {
      method: 'get',
      path: '/sessions',
      summary: "Lists the user's logins",
      gives: 'list',
      needs: 'login',
      handle: async (req, res, caller) => res.json(await ownLogins(req, kit, caller)),
    },
    {
      method: 'delete',
      path: '/sessions',
      summary: "Ends the user's other logins",
      needs: 'login',
      // So that an empty id cannot mean "all of them".
      isStrict: true,
      form: { ...DEVICES, done: 'othersEnded' },
      async handle(req, res, { identity, login }) {
        await repositoryOf(req, kit).revokeAll(identity.id, login);
        answerDone(req, res);
      },
    },
    {
      method: 'delete',
      path: '/sessions/:id',
      summary: 'Ends one login',
      form: { ...DEVICES, done: 'deviceEnded' },
      needs: 'login',
      async handle(req, res, { identity, login }) {
        const handle = String(req.params.id);
        if (!(await repositoryOf(req, kit).revoke(identity.id, handle)))
          throw HttpError.notFound('No such session');
        if (handle === login) await endLogin(req, res, kit);
        answerDone(req, res);
      },
    },
  ],
});

async function ownLogins(
  req: Request,
  kit: AuthKit,
  { identity, login, user }: OwnCaller,
): Promise<Device[]> {
  const logins = await listLogins(req, kit, identity.id, validityOf(user));
  return logins.map((each) => ({ ...each, current: each.id === login }));
}
