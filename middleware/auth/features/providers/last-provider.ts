// The provider's session outlives ours. So a logout after ours has ended must still know the provider.
import type { Request } from 'express';
import { handleOf } from '../../../../lib/session/repository';
import type { Store } from '../../../../lib/stores/store';

const PROVIDERS = 'session-providers';
const REMEMBER_FOR = 14 * 86_400_000;
/** The browser keeps a session's cookie after the session has gone. */
const SESSION_ID = /=s%3A([\w-]+)\./g;
const MOST_COOKIES = 4;

export async function rememberProvider(req: Request, store: Store, name: string): Promise<void> {
  await store.swap(PROVIDERS, handleOf(req.sessionID), undefined, {
    value: name,
    ttl: REMEMBER_FOR,
  });
}

export async function forgetProvider(req: Request, store: Store): Promise<string | undefined> {
  const sent = [...(req.headers.cookie ?? '').matchAll(SESSION_ID)].slice(0, MOST_COOKIES);
  for (const [, id = ''] of sent) {
    const name = await store.get(PROVIDERS, handleOf(id));
    if (name && (await store.swap(PROVIDERS, handleOf(id), name, undefined))) return name;
  }
  return undefined;
}
