import { isLinkTo } from '../../../../lib/accounts/credentials';
import { deleteAccount } from '../../../../lib/accounts/deletion';
import { afterRenaming, renamed } from '../../../../lib/accounts/profile';
import { accountOf } from '../../../../lib/accounts/record';
import { fieldOf } from '../../../../lib/http/fields';
import { accountRoute, removeWayIn, type AccountFeature } from '../../account-route';
import { endLogin } from '../../end-login';
import { answerDone } from '../../form-answers';
import { ownSections } from './sections';

const needs = 'recent-login';
const page = 'account';

/** What a user can change about their own account, beside its credentials. */
export const ownAccount: AccountFeature = (kit, services) => ({
  accountSections: ownSections(kit, services),
  routes: [
    accountRoute(services, {
      method: 'get',
      path: '/account',
      summary: 'Describes the account',
      gives: 'object',
      needs: 'login',
      handle: (_req, res, record) =>
        res.json({
          ...accountOf(record),
          pendingEmail: record.pendingEmail,
          providers: record.links.map(({ provider }) => provider),
        }),
    }),
    accountRoute(services, {
      method: 'patch',
      path: '/account',
      summary: "Changes the account's names",
      needs,
      fields: ['displayName', ...(services.offers.usernames ? ['userName'] : [])],
      form: { page, section: 'profile', done: 'profileDone' },
      async handle(req, res, record) {
        const names = {
          userName: fieldOf(req.body, 'userName'),
          displayName: fieldOf(req.body, 'displayName'),
        };
        await services.change(record, (each) => renamed(services, each, names));
        await afterRenaming(services, record.id, req.ip);
        answerDone(req, res);
      },
    }),
    services.offers.deletion &&
      accountRoute(services, {
        method: 'delete',
        path: '/account',
        summary: 'Deletes the account',
        needs,
        form: { page, section: 'delete', next: 'login', done: 'deleteDone' },
        async handle(req, res, { id }) {
          await deleteAccount(services, id, req.ip);
          await services.cleanUp('Ending the login of a deleted account', () =>
            endLogin(req, res, kit),
          );
          answerDone(req, res);
        },
      }),
    services.offers.providers &&
      accountRoute(services, {
        method: 'delete',
        path: '/providers/:name/link',
        summary: 'Unlinks a provider from the account',
        needs,
        form: { page, section: 'providers', done: 'unlinked' },
        async handle(req, res, record) {
          await removeWayIn(req, kit, services, record, isLinkTo(String(req.params.name)));
          answerDone(req, res);
        },
      }),
  ].filter((route) => route !== false),
});
