// The entry point of /auth/client.js. It reads its options from its own tag.
import { bindErrors } from '../bind-errors';
import { JsonClient, type ClientOptions } from '../client';
import { withCredentials } from '../credentials';
import type { viewsOf } from '../dialog';
import { WebServiceException } from '../exception';
import { installedOverlay, installOnce } from './installed';
import { placeOf, start } from './start';
import { CHANNEL } from './tab';

const { dataset, src } = document.currentScript as HTMLScriptElement;
const authPath = dataset.authPath ?? new URL('.', src).href;

let tries = 0;

/** From the script's own path, so that whatever lets the script through lets this through too. */
async function loadDialog(): Promise<typeof viewsOf> {
  const place = placeOf(authPath);
  // A browser remembers a failed import, so another try needs another URL.
  const url = `${place.baseUrl || location.origin}${place.authPath}/client.js?dialog=${tries++}`;
  return ((await import(url)) as { viewsOf: typeof viewsOf }).viewsOf;
}

if (dataset.mode === 'popup') {
  // The last page of a provider's login. Its opener may be cut off, but shares this channel.
  new BroadcastChannel(CHANNEL).postMessage('login');
  close();
} else {
  // Each option is the data attribute of its name.
  const attributes = Object.entries(dataset);
  const texts = attributes
    .filter(([name]) => /^text[A-Z]/.test(name))
    .map(([name, text]) => [name.charAt(4).toLowerCase() + name.slice(5), text] as const);
  const page = installOnce(() =>
    start(
      { ...Object.fromEntries(attributes), authPath, texts: Object.fromEntries(texts) },
      loadDialog,
    ),
  );
  const createClient = (options?: ClientOptions): JsonClient =>
    new JsonClient(withCredentials({ ...placeOf(authPath), ...options }), installedOverlay);
  Object.assign(window, { gatehouse: { ...page, createClient, bindErrors, WebServiceException } });
}
