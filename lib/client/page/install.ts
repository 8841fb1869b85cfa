import { viewsOf } from '../dialog';
import { installOnce } from './installed';
import type { InstallOptions, PageAuth } from './page-options';
import { start } from './start';

/**
 * Makes this page hold each call that gets the login signal, ask for a login, and send it again.
 * The script tag calls it; a second call changes nothing.
 *
 * @example
 * install({ texts: { title: 'Anmelden' } });
 */
export function install(options: InstallOptions = {}): PageAuth {
  const bundled = { passkey: () => import('../dialog/passkey.mjs') };
  return installOnce(() => start(options, () => Promise.resolve((own) => viewsOf(own, bundled))));
}
