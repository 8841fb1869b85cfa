// The entry point of /auth/client.js. It reads its options from its own tag.
import { bindErrors } from '../bind-errors';
import { JsonClient, type ClientOptions } from '../client';
import { withCredentials } from '../credentials';
import type { viewsOf } from '../dialog';
import { element } from '../element';
import { WebServiceException } from '../exception';
import { installedOverlay, installOnce } from './installed';
import { placeOf, start } from './start';
import { CHANNEL } from './tab';

const { dataset, src, nonce } = document.currentScript as HTMLScriptElement;
const authPath = dataset.authPath ?? new URL('.', src).href;

let tries = 0;
let loaded: typeof viewsOf | undefined;

/** On the script's own path, so that whatever lets the script through lets this through too. */
function dialogUrl(): string {
  const place = placeOf(authPath);
  // A browser remembers a failed import, so another try needs another URL.
  return `${place.baseUrl || location.origin}${place.authPath}/client.js?dialog=${tries}&gatehouse=passive`;
}

async function loadDialog(): Promise<typeof viewsOf> {
  try {
    return (loaded ??= ((await import(dialogUrl())) as { viewsOf: typeof viewsOf }).viewsOf);
  } catch (error) {
    tries++;
    throw error;
  }
}

/** A login link must open the dialog at once, or the first keys would be lost. */
function loadForLinks(): void {
  if (!document.querySelector('[data-gatehouse-login]')) return;
  loadDialog().catch(() => undefined);
  // The page's load event waits for an element, and not for an import. Trusted Types forbid this one.
  try {
    document.head.append(element('script', { type: 'module', src: dialogUrl(), nonce }));
  } catch {
    return;
  }
}

if (dataset.mode === 'popup') {
  // The last page of a provider's login. Its opener may be cut off, but shares this channel.
  new BroadcastChannel(CHANNEL).postMessage('login');
  close();
  // An ordinary login ends here too, if a popup was given up just before it.
  if (!closed && toolbar.visible) location.replace('/');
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
  document.addEventListener('DOMContentLoaded', loadForLinks);
  const createClient = (options?: ClientOptions): JsonClient =>
    new JsonClient(withCredentials({ ...placeOf(authPath), ...options }), installedOverlay);
  Object.assign(window, { gatehouse: { ...page, createClient, bindErrors, WebServiceException } });
}
