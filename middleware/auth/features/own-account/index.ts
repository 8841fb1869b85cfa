import { deleteAccount } from '../../../../lib/accounts/deletion';
import { changeNames } from '../../../../lib/accounts/profile';
import { removeWayIn } from '../../../../lib/accounts/ways-in';
import { audit } from '../../../../lib/audit';
import { fieldOf } from '../../../../lib/http/fields';
import { accountRoute, providerNamesOf, type AccountFeature } from '../../account-route';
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
      async handle(_req, res, { account, row }) {
        const links = await services.directory.links(account.id);
        res.json({
          ...account,
          pendingEmail: row.pending_email,
          providers: links.map(({ provider }) => provider),
        });
      },
    }),
    accountRoute(services, {
      method: 'patch',
      path: '/account',
      summary: "Changes the account's names",
      needs,
      fields: ['displayName', 'userName'],
      form: { page, section: 'profile', done: 'profileDone' },
      async handle(req, res, record) {
        const names = {
          userName: fieldOf(req.body, 'userName'),
          displayName: fieldOf(req.body, 'displayName'),
        };
        await changeNames(services, record, names, req.ip);
        answerDone(req, res);
      },
    }),
    accountRoute(services, {
      method: 'delete',
      path: '/account',
      summary: 'Deletes the account',
      needs,
      form: { page, section: 'delete', next: 'login', done: 'deleteDone' },
      async handle(req, res, { account }) {
        await deleteAccount(services, account.id, req.ip);
        await endLogin(req, res, kit);
        answerDone(req, res);
      },
    }),
    accountRoute(services, {
      method: 'delete',
      path: '/providers/:name/link',
      summary: 'Unlinks a provider from the account',
      needs,
      form: { page, section: 'providers', done: 'unlinked' },
      async handle(req, res, { account: { id: userId } }) {
        await removeWayIn(
          services,
          userId,
          { provider: String(req.params.name) },
          providerNamesOf(kit),
        );
        audit({ type: 'credential-changed', userId, change: 'provider-unlinked', ip: req.ip });
        answerDone(req, res);
      },
    }),
  ],
});
