import { HttpError } from '../../../errors';
import {
  askingButton,
  button,
  dated,
  form,
  hidden,
  link,
  links,
  markup,
  paragraph,
  queryValue,
  withQuery,
  type Account,
  type Content,
  type Drawn,
  type View,
} from '../../../feature';
import {
  existing,
  LIST_PAGE,
  PATHS,
  routeOf,
  USER_PAGE,
  type ActionName,
  type Desk,
} from './actions';

const PER_PAGE = 50;
const MOST_DEVICES = 20;

const card = (...content: Content[]): Content =>
  markup`<section class="gatehouse-card">${content}</section>`;
const heading = (text: string): Content => markup`<h2>${text}</h2>`;
const list = (rows: Content[]): Content =>
  rows.length > 0 && markup`<ul>${rows.map((row) => markup`<li>${row}</li>`)}</ul>`;
const dotted = (...parts: Content[]): Content =>
  parts.filter(Boolean).map((part, at) => [at > 0 && ' · ', part]);

/** Gives the administrator's id, or nothing while they act as a user. */
async function admitted({ req }: View, { kit, role }: Desk): Promise<string | undefined> {
  const { id, roles, actor } = (await kit.signedIn(req)).identity;
  if (actor) return undefined;
  if (!roles.includes(role)) throw HttpError.forbidden(`This needs the role ${role}`);
  return id;
}

/** A page and not an error, so that it has the banner with the way back. */
function whileActing({ req, say }: View): Drawn {
  req.res?.status(403);
  return { title: 'adminUsers', content: paragraph(say('adminWhileActing')) };
}

export async function drawList(view: View, desk: Desk): Promise<Drawn> {
  if ((await admitted(view, desk)) === undefined) return whileActing(view);
  const { req, say, urlOf, lang } = view;
  const { users } = desk;
  const [search = '', last] = [queryValue(req, 'search'), queryValue(req, 'after')];
  // The last user of the page before may have been deleted.
  const after = last && (await users.find(last)) ? last : undefined;
  const [found, count] = await Promise.all([
    users.list({ search, after, limit: PER_PAGE + 1 }),
    users.count(search),
  ]);
  const shown = found.slice(0, PER_PAGE);
  const here = urlOf(LIST_PAGE) ?? '';
  const pageAfter = (id?: string): string =>
    withQuery(here, { search: search || undefined, after: id });

  const rows = shown.map(({ id, userName, displayName, email, roles, disabled }) => [
    markup`<p><strong>${link(urlOf(USER_PAGE, { id }), userName)}</strong><br><span class="gatehouse-hint">${dotted(displayName, email !== userName && email)}</span></p>`,
    markup`<p class="gatehouse-hint">${dotted(roles.join(', '), disabled && markup`<strong class="gatehouse-error">${say('adminIsDisabled')}</strong>`)}</p>`,
  ]);
  const cards = card(
    markup`<form role="search" action="${here}" class="gatehouse-row"><div class="gatehouse-field"><label for="gatehouse-search">${say('adminSearch')}</label><input id="gatehouse-search" type="search" name="search" value="${search}" autocapitalize="none" spellcheck="false"></div>${button(say('adminFind'))}</form>`,
    shown.length === 0
      ? paragraph(say('adminNobody'))
      : count !== undefined && paragraph(say('adminCount', { count: count.toLocaleString(lang) })),
    list(rows),
    links(
      after && link(pageAfter(), say('adminFirstPage')),
      found.length > PER_PAGE && link(pageAfter(shown.at(-1)?.id), say('adminNextPage')),
    ),
  );
  return { title: 'adminUsers', action: undefined, cards };
}

export async function drawUser(view: View, desk: Desk): Promise<Drawn> {
  const ownId = await admitted(view, desk);
  if (ownId === undefined) return whileActing(view);
  const { req, say, urlOf, params } = view;
  const { users, role, canImpersonate } = desk;
  const back = link(urlOf(LIST_PAGE), say('adminAllUsers'));
  // A form about a user whom someone else has deleted still gets its page.
  if (req.method === 'POST' && !(await users.find(String(params.id))))
    return { title: 'adminUser', action: back, cards: undefined };
  const account = await existing(desk, params.id);
  const { id, userName, displayName, email, emailVerified, disabled, secondFactor, createdAt } =
    account;
  const isOther = id !== ownId;
  const [devices, canReset, allRoles] = await Promise.all([
    users.devices(req, id),
    users.canReset(id),
    users.rolesOf(req, id),
  ]);

  const asking = (name: ActionName, named?: string): Content =>
    form(view, { action: actionFor(name, account) }, () => [
      hidden('role', named),
      askingButton(view, say(`admin${name}`), questionFor(view, name, account, named)),
    ]);
  const addRole = form(view, { action: actionFor('Assign', account), isInline: true }, (field) => [
    field({ name: 'role', label: 'adminNewRole', autocomplete: 'off' }),
    // As the form's first button, it keeps Enter from answering the question unseen.
    markup`<button disabled hidden></button>`,
    askingButton(view, say('adminAssign'), questionFor(view, 'Assign', account)),
  ]);
  const actions = [
    isOther && asking(disabled ? 'Enable' : 'Disable'),
    asking('Unlock'),
    canReset && asking('Reset'),
    secondFactor && asking('RemoveFactor'),
    canImpersonate && !disabled && !allRoles.includes(role) && asking('Impersonate'),
    isOther && users.canDelete && asking('Delete'),
  ];
  const address =
    email && `${email} (${say(emailVerified ? 'emailConfirmed' : 'emailUnconfirmed')})`;

  const cards = [
    drawUnsaved(view, account),
    card(
      heading(userName),
      markup`<p>${dotted(displayName, address)}</p>`,
      markup`<p class="gatehouse-hint">${dotted(
        disabled && markup`<strong class="gatehouse-error">${say('adminIsDisabled')}</strong>`,
        secondFactor && say('adminHasFactor'),
        createdAt.getTime() > 0 && dated(view, 'adminCreated', createdAt),
        id,
      )}</p>`,
    ),
    card(heading(say('adminAccess')), markup`<div class="gatehouse-actions">${actions}</div>`),
    card(
      heading(say('adminRoles')),
      list(
        account.roles.map((name) => [
          markup`<strong>${name}</strong>`,
          (isOther || name !== role) && asking('Unassign', name),
        ]),
      ),
      addRole,
    ),
    card(
      heading(say('devicesTitle')),
      list(
        devices
          .slice(-MOST_DEVICES)
          .reverse()
          .map(
            ({ name, ip, lastSeenAt }) =>
              markup`<p><strong>${name || say('otherDevice')}</strong><br><span class="gatehouse-hint">${dotted(dated(view, 'lastSeen', lastSeenAt), ip)}</span></p>`,
          ),
      ),
      devices.length > MOST_DEVICES &&
        paragraph(say('adminMoreDevices', { count: String(devices.length - MOST_DEVICES) })),
      devices.length === 0 ? paragraph(say('adminNoDevices')) : asking('LogOut'),
    ),
  ];
  return { title: 'adminUser', action: back, cards };
}

const actionFor = (name: ActionName, { id }: Account): string =>
  routeOf(name, encodeURIComponent(id));

const questionFor = (
  { say }: View,
  action: ActionName,
  { userName: name }: Account,
  role = '',
): { question: string; yes: string } => ({
  question: say(`admin${action}Question`, { name, role }),
  yes: say('adminYes'),
});

/** The action that a new login has interrupted, one press from done. */
function drawUnsaved(view: View, account: Account): Content {
  const { isUnsaved, action = '', values: { role } = {} } = view.state;
  const name = (Object.keys(PATHS) as ActionName[]).find(
    (each) => actionFor(each, account) === action,
  );
  if (!isUnsaved || !name) return undefined;
  const { question, yes } = questionFor(view, name, account, role);
  return card(
    form(view, { action }, () => [
      hidden('role', role),
      markup`<p><strong>${question}</strong> ${name === 'Assign' && role}</p>`,
      button(yes, 'danger'),
    ]),
  );
}
