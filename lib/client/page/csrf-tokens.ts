// An app's own CSRF token dies with its session. After a login, a new copy of the page has the new one.
import { isOwnOrigin } from './origins';
import { CHANNEL } from './tab';

type Holder = HTMLMetaElement | HTMLInputElement;
/** Gives the token that takes the place of an old one, if this copy of the page has it. */
type Finder = (name: string, old: string) => string | undefined;

export interface CsrfTokens {
  /** Looks for tokens among a call's headers or parameters, as some pages keep theirs in a script. */
  readonly note: (fields: Iterable<[string, string]>) => void;
  readonly isUsed: () => boolean;
  /** The text with each dead token replaced. It is the same text until there has been a login. */
  readonly renewed: (text: string) => string;
  readonly hasRenewed: () => boolean;
  readonly renew: () => Promise<void>;
  /** Whether one of the values is a token for which no new one can be had. */
  readonly holdsDead: (values: unknown[]) => Promise<boolean>;
  /** A `fetch` that adds a token where the app's check stands before our routes. */
  readonly retrying: (send: typeof fetch, loginUrl: () => string) => typeof fetch;
}

const NAME = /^(?!.*(param|header)).*[cx]srf|^(authenticity)?_token$|RequestVerificationToken/i;
const COOKIE = /(?:^|; )[cx]srf[-_]?token=([^;]+)/i;
/** Shorter text could turn up by chance in what the user typed. */
const SHORTEST = 8;
const CONTEXT = 24;
const TIMEOUT = 10_000;

const keyOf = (holder: Holder): 'content' | 'value' => ('content' in holder ? 'content' : 'value');
const tokenIn = (holder: Holder): string => holder.getAttribute(keyOf(holder)) ?? '';
const isToken = (name: string, value: string): boolean =>
  NAME.test(name) && value.length >= SHORTEST;
const holdersIn = (page: Document): Holder[] =>
  [...page.querySelectorAll<Holder>('meta,input[type=hidden]')].filter(
    (holder) =>
      isToken(holder.name, tokenIn(holder)) &&
      // A form for another site has that site's token, and must not be given ours.
      isOwnOrigin(holder.closest('form')?.getAttribute('action') ?? ''),
  );

/** @param tokenUrl Answers with JSON that holds a token, for a page that has none in its HTML. */
export function csrfTokens(tokenUrl: string | undefined): CsrfTokens {
  const Native = XMLHttpRequest;
  const noted = new Map<string, string>();
  const successors = new Map<string, string>();
  let dead: [name: string, token: string][] = [];
  let renewing = Promise.resolve();

  const inUse = (): typeof dead => [
    ...holdersIn(document).map((holder): [string, string] => [holder.name, tokenIn(holder)]),
    ...noted,
  ];

  /** XMLHttpRequest parses HTML without running it, also where Trusted Types forbid DOMParser. */
  function load(url: string): Promise<unknown> {
    return new Promise((resolve) => {
      const xhr = new Native();
      xhr.open('GET', url);
      xhr.responseType = tokenUrl ? 'json' : 'document';
      xhr.withCredentials = true;
      xhr.timeout = TIMEOUT;
      xhr.setRequestHeader('accept', tokenUrl ? 'application/json' : 'text/html');
      if (!tokenUrl) xhr.setRequestHeader('cache-control', 'no-cache');
      xhr.onloadend = () => resolve(xhr.status === 200 && xhr.response);
      xhr.send();
    });
  }

  async function finderAt(url: string): Promise<Finder | undefined> {
    const fresh = await load(tokenUrl ?? url);
    if (!fresh) return undefined;
    if (!(fresh instanceof Document))
      return () =>
        Object.entries(fresh as Record<string, string>).find(([name]) =>
          /srf|token/i.test(name),
        )?.[1];
    const holders = holdersIn(fresh);
    const cookie = COOKIE.exec(document.cookie)?.[1];
    return (name, old) => {
      const holder = holders.find((each) => each.name === name) ?? holders[0];
      return holder
        ? tokenIn(holder)
        : (inSamePlace(old, fresh) ?? (cookie && decodeURIComponent(cookie)));
    };
  }

  /** A page that answered a POST may have no GET, so the home page is tried too. */
  async function replaceDead(): Promise<void> {
    for (const url of [location.href, '/']) {
      const find = dead.length > 0 && (await finderAt(url));
      if (!find) continue;
      dead = dead.filter(([name, old]) => {
        const fresh = find(name, old);
        if (!fresh) return true;
        for (const [older, token] of successors) if (token === old) successors.set(older, fresh);
        successors.set(old, fresh);
        return false;
      });
    }
    for (const holder of holdersIn(document))
      holder.setAttribute(keyOf(holder), renewed(tokenIn(holder)));
  }

  function renewed(text: string): string {
    for (const [old, fresh] of successors) {
      // A token with "+" or "=" is spelt otherwise in a URL or a form.
      for (const spell of /(^|[?&])[^=&]+=/.test(text) ? [encodeURIComponent, String] : [String])
        text = text.split(spell(old)).join(spell(fresh));
    }
    return text;
  }

  return {
    renewed,
    note(fields) {
      for (const [name, value] of fields) if (isToken(name, value)) noted.set(name, value);
    },
    hasRenewed: () => successors.size > 0,
    isUsed: () => inUse().length > 0,
    renew: () =>
      (renewing = renewing.then(() => {
        dead = inUse();
        // One tab at a time: each would make its own secret in the new session, and only one is kept.
        return (
          (navigator as Partial<Navigator>).locks?.request(CHANNEL, replaceDead) ?? replaceDead()
        );
      })),
    async holdsDead(values) {
      await (renewing = renewing.then(replaceDead));
      return dead.some(([, token]) => values.includes(token));
    },
    retrying: (send, loginUrl) => async (url, init) => {
      const response = await send(url, init);
      if (response.status !== 403) return response;
      // A guarded page is refused until the login, but the login page has a token too.
      for (const page of [location.href, loginUrl(), '/']) {
        const token = (await finderAt(page))?.('', '');
        if (!token) continue;
        const headers = new Headers(init?.headers);
        const body = { ...JSON.parse(init?.body as string), _csrf: token } as Record<
          string,
          unknown
        >;
        for (const name of ['csrf-token', 'x-csrf-token', 'x-xsrf-token']) headers.set(name, token);
        for (const { name } of holdersIn(document)) body[name] = token;
        return send(url, { ...init, headers, body: JSON.stringify(body) });
      }
      return response;
    },
  };
}

/** For a token in a script or an attribute: what follows the same text in the new page. */
function inSamePlace(old: string, fresh: Document): string | undefined {
  const html = document.documentElement.outerHTML;
  const at = html.indexOf(old);
  if (at < CONTEXT) return undefined;
  const rest = fresh.documentElement.outerHTML.split(html.slice(at - CONTEXT, at))[1];
  return /^[\w+/=.:|~-]{8,}/.exec(rest ?? '')?.[0];
}
