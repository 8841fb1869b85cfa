import { JsonClient, type Client, type ClientOptions } from './client';
import { withCookieJar } from './cookie-jar';
import { withCredentials } from './credentials';
import { installedOverlay } from './page/installed';

export { bindErrors } from './bind-errors';
export type { Client, ClientOptions, Me, RequestOptions } from './client';
export { WebServiceException, type FieldError } from './exception';
export { install } from './page/install';
export type { InstallOptions, PageAuth } from './page/page-options';
export type { Texts } from './dialog/texts';

/**
 * A JSON client for browsers and Node. In Node it keeps its own cookies.
 *
 * @example
 * const api = createClient({ baseUrl: 'https://tasks.example.com' });
 * await api.login({ username, password });
 * const tasks = await api.get<Task[]>('/api/tasks');
 */
export function createClient(options: ClientOptions = {}): Client {
  if (typeof location !== 'undefined')
    return new JsonClient(withCredentials(options), installedOverlay);
  if (!/^https?:\/\//i.test(options.baseUrl ?? '')) {
    throw new TypeError('createClient: outside a browser, "baseUrl" must be a full http(s) URL.');
  }
  return new JsonClient({ ...options, fetch: withCookieJar(options.fetch ?? fetch) });
}
