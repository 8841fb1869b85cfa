import type { Request } from 'express';
import { HttpError } from '../../../../lib/errors/http-error';
import type { SessionSummary } from '../../../../lib/session/repository';
import { hasEndedByStamp, validityOf } from '../../../../lib/stores/validity';
import { loginOf } from '../../../../lib/tokens/families';
import { endLogin, repositoryOf } from '../../end-login';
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
      draw: async (view, caller) => drawDevices(view, await listLogins(view.req, kit, caller)),
    },
  ],
  routes: [
    {
      method: 'get',
      path: '/sessions',
      summary: "Lists the user's logins",
      gives: 'list',
      needs: 'login',
      handle: async (req, res, caller) => res.json(await listLogins(req, kit, caller)),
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

/** Also those that live on in tokens alone. */
async function listLogins(
  req: Request,
  kit: AuthKit,
  { identity, login, user }: OwnCaller,
): Promise<Device[]> {
  const present = validityOf(user);
  const repository = repositoryOf(req, kit);
  const logins = new Map<string, SessionSummary>();
  for (const [familyId, family] of (await kit.tokens?.services
    .familiesOrMemory()
    .list(identity.id)) ?? []) {
    const { createdAt, refreshedAt, expiresAt, ip, userAgent } = family;
    const id = loginOf(familyId);
    if (hasEndedByStamp(family.stamp, id, present)) continue;
    logins.set(id, {
      id,
      createdAt: new Date(createdAt),
      lastSeenAt: new Date(refreshedAt),
      expiresAt: new Date(expiresAt),
      ip,
      userAgent,
    });
  }
  for (const session of await repository.list(identity.id, present))
    logins.set(session.id, session);
  return [...logins.values()]
    .sort((a, b) => a.createdAt.getTime() - b.createdAt.getTime())
    .map((session) => ({ ...session, current: session.id === login }));
}
