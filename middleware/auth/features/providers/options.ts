import type { Request } from 'express';
import { listOf, setupError, type OneOrMany } from '../../../../lib/options/check';
import { Provider } from '../../../../lib/providers/provider';
import type { LoginProvider, PassportProviderOptions } from '../../options';
import { PassportProvider } from './passport-provider';

export type Providers = ReadonlyMap<string, Provider<Request>>;

export function providersOf(
  owner: string,
  options: { providers?: OneOrMany<LoginProvider>; mapUser?: unknown; accounts?: unknown },
): Providers {
  const list = listOf(options.providers).map((each) =>
    each instanceof Provider
      ? (each as Provider<Request>)
      : new PassportProvider(each as PassportProviderOptions),
  );
  const providers = new Map(list.map((provider) => [provider.name, provider]));
  if (providers.size < list.length)
    throw setupError(owner, 'two of the "providers" have the same name.');
  if (providers.size > 0 && options.mapUser && options.accounts)
    throw setupError(
      owner,
      'give "mapUser" or "accounts", not both. With "accounts", an outside identity finds or makes its account by itself, so leave "mapUser" out.',
    );
  if (providers.size > 0 && !options.mapUser && !options.accounts) {
    throw setupError(
      owner,
      '"providers" need either "mapUser" or "accounts", to say which user an outside identity is.',
    );
  }
  const advice = options.accounts
    ? list.find((each) => each.needsMapUser)?.needsMapUser
    : undefined;
  if (advice) throw setupError(owner, advice);
  return providers;
}
