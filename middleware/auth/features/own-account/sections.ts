import type { AccountServices } from '../../../../lib/accounts/services';
import { listOf } from '../../../../lib/options/check';
import { button, checkbox, form } from '../../../../lib/pages/forms';
import { markup } from '../../../../lib/pages/html';
import { accountSection } from '../../account-route';
import type { AccountSection, AuthKit } from '../../feature';

export const ownSections = (kit: AuthKit, services: AccountServices): AccountSection[] => [
  accountSection(services, {
    id: 'profile',
    position: 10,
    title: 'profileTitle',
    draw: (view, account) =>
      form(view, { action: '/account/update' }, (field) => [
        services.offers.usernames &&
          field({
            name: 'userName',
            label: 'username',
            autocomplete: 'username',
            value: account.userName,
          }),
        field({
          name: 'displayName',
          label: 'displayName',
          autocomplete: 'name',
          value: account.displayName,
          isOptional: true,
        }),
        button(view.say('save')),
      ]),
  }),
  accountSection(services, {
    id: 'providers',
    position: 60,
    title: 'providersTitle',
    draw(view, { links }) {
      const providers = listOf(kit.options.providers);
      if (providers.length === 0) return undefined;
      const rows = providers.map(({ name, label = name }) => {
        const isLinked = links.some(({ provider }) => provider === name);
        const action = `/providers/${name}/link${isLinked ? '/delete' : ''}`;
        const change = form(
          view,
          { action, isInline: true, returnUrl: view.urlOf('account') },
          () => button(`${view.say(isLinked ? 'unlink' : 'link')} ${label}`, 'quiet'),
        );
        return markup`<li><strong>${label}</strong>${change}</li>`;
      });
      return markup`<ul>${rows}</ul>`;
    },
  }),
  accountSection(services, {
    id: 'delete',
    position: 90,
    title: 'deleteTitle',
    draw: (view) =>
      services.offers.deletion &&
      form(view, { action: '/account/delete' }, () => [
        checkbox('confirm', view.say('deleteConfirm'), 'required'),
        button(view.say('deleteSubmit'), 'danger'),
      ]),
  }),
];
