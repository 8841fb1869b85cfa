import { digest } from '../digest';
import { randomToken } from '../random';
import { OneTimeTokens } from '../stores/one-time';
import { UserIndex } from '../stores/user-index';
import type { AccountServices } from './services';

const INDEX = 'account-tokens';
const MAX_PER_ACCOUNT = 100;

const indexOf = ({ store, clock }: AccountServices): UserIndex =>
  new UserIndex(store, clock, INDEX, MAX_PER_ACCOUNT);

/** One-time tokens that name an account. Each is listed under it, so that they go when it is deleted. */
export class AccountTokens<Value> extends OneTimeTokens<Value> {
  constructor(
    private readonly services: AccountServices,
    collection: string,
    lifetime: number,
  ) {
    super(services.store, services.clock, collection, lifetime);
  }

  async issueFor(accountId: string, value: Value, token = randomToken()): Promise<string> {
    const entry = `${this.collection} ${digest(token)}`;
    await indexOf(this.services).add(
      this.services.keyOf(accountId),
      entry,
      this.clock() + this.lifetime,
    );
    return this.issue(value, token);
  }
}

export async function deleteAccountTokens(
  services: AccountServices,
  accountId: string,
): Promise<void> {
  for (const entry of await indexOf(services).ids(services.keyOf(accountId)))
    await services.store.delete(...(entry.split(' ') as [collection: string, id: string]));
  await services.store.delete(INDEX, services.keyOf(accountId));
}
