import type { Kysely } from 'kysely';
import { HttpError } from '../errors/http-error';
import { matching } from '../sql/matching';
import type { Tables } from '../sql/tables';
import type { AccountServices } from './services';

/** One of the two. */
interface Way {
  readonly provider?: string;
  readonly passkeyId?: string;
}

/**
 * Removes a provider's link or a passkey, unless it is the account's last way to log in.
 *
 * @param providers The names of those that the site has. A link to any other is no way in.
 */
export async function removeWayIn(
  { directory, options }: AccountServices,
  id: string,
  way: Way,
  providers: readonly string[],
): Promise<void> {
  let refusal: HttpError | undefined = HttpError.notFound('No such way to log in');
  // Writing to the account's row locks it, so two removals cannot each count on the other's way.
  await directory.update({ id }, { id }, async (db) => {
    const { hasPassword, links, passkeys } = await waysOf(db, id);
    const { provider, passkeyId } = way;
    if (!links.some((name) => name === provider) && !passkeys.some((each) => each === passkeyId))
      return;
    const hasAnother =
      hasPassword ||
      links.some((name) => name !== provider && providers.includes(name)) ||
      (options.passkeys !== undefined && passkeys.some((each) => each !== passkeyId));
    refusal = hasAnother ? undefined : lastWayIn();
    if (refusal) return;
    await (provider === undefined
      ? db
          .deleteFrom('gatehouse_passkeys')
          .where(matching({ account_id: id, id: passkeyId }))
          .execute()
      : db
          .deleteFrom('gatehouse_links')
          .where(matching({ account_id: id, provider }))
          .execute());
  });
  if (refusal as HttpError | undefined) throw refusal;
}

const lastWayIn = (): HttpError =>
  new HttpError(409, 'That is the last way to log in to this account', { errorCode: 'LastWayIn' });

async function waysOf(
  db: Kysely<Tables>,
  id: string,
): Promise<{ hasPassword: boolean; links: string[]; passkeys: string[] }> {
  const account = await db
    .selectFrom('gatehouse_accounts')
    .select('password_hash')
    .where('id', '=', id)
    .executeTakeFirst();
  const links = await db
    .selectFrom('gatehouse_links')
    .select('provider')
    .where('account_id', '=', id)
    .execute();
  const passkeys = await db
    .selectFrom('gatehouse_passkeys')
    .select('id')
    .where('account_id', '=', id)
    .execute();
  return {
    hasPassword: Boolean(account?.password_hash),
    links: links.map(({ provider }) => provider),
    passkeys: passkeys.map((row) => row.id),
  };
}
