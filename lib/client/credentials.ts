import type { ClientOptions } from './client';

/**
 * Makes a browser send its cookies to an API on another origin. An API that allows every origin
 * with `*` would fail such calls, so one harmless call finds out first whether it takes them.
 */
export function withCredentials(options: ClientOptions): ClientOptions {
  const { baseUrl = '', authPath = '/auth', fetch: given } = options;
  if (
    !/^(https?:)?\/\//i.test(baseUrl) ||
    new URL(baseUrl, location.href).origin === location.origin
  )
    return options;
  const methodsUrl = `${baseUrl.replace(/\/$/, '')}${authPath.replace(/\/$/, '')}/methods`;
  let allowed: Promise<RequestCredentials> | undefined;

  async function send(...[url, init]: Parameters<typeof fetch>): Promise<Response> {
    const credentials = await (allowed ??= fetch(`${methodsUrl}?gatehouse=passive`, {
      credentials: 'include',
    })
      .then((answer) => answer.text())
      .then(
        () => 'include',
        () => 'same-origin',
      ));
    let response;
    try {
      return (response = await (given ?? fetch)(url, { credentials, ...init }));
    } finally {
      // The first answer may have been an outage.
      if (credentials !== 'include' && !response?.ok) allowed = undefined;
    }
  }
  return { ...options, fetch: send };
}
