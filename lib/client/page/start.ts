// Wires the parts of the page script to each other.
import { JsonClient, type Me } from '../client';
import type { Views, viewsOf } from '../dialog';
import type { LoginMethods, Overlay } from '../dialog/overlay';
import { watchUser } from './cause';
import { csrfTokens } from './csrf-tokens';
import { Gate } from './gate';
import type { Owner, WriteCheck } from './held-call';
import { holdEventSource } from './hold-event-source';
import { holdFetch } from './hold-fetch';
import { holdForms } from './hold-forms';
import { holdXhr } from './hold-xhr';
import { lazyViews } from './lazy-views';
import { openFromLinks } from './login-links';
import { isSameOrigin, trustOrigin, urlOf } from './origins';
import type { InstallOptions, PageAuth } from './page-options';
import { Prompt, type Asking } from './prompt';
import { reloadForOther, sameUser, typist, wasForOther } from './same-user';
import { millisecondsOf, watchSession } from './session-watch';
import { shieldOurParts } from './shield';
import { arrival, CHANNEL, here, onRestored, onReturn, rememberedUser } from './tab';

const TIMEOUT = 30_000;
const ignore = (): undefined => undefined;

const emit = (name: string, detail?: unknown): boolean =>
  document.dispatchEvent(
    new CustomEvent(`gatehouse:${name}`, { detail, bubbles: true, cancelable: true }),
  );

/** Where `authRoutes` is. `baseUrl` is empty for the page's own origin. */
export function placeOf(authUrl = '/auth'): { baseUrl: string; authPath: string } {
  const { origin, pathname } = new URL(authUrl || '/', location.origin);
  return {
    baseUrl: origin === location.origin ? '' : origin,
    authPath: pathname.replace(/\/$/, ''),
  };
}

export function start(options: InstallOptions, load: () => Promise<typeof viewsOf>): PageAuth {
  const { mode = 'overlay', user, registerUrl, forgotUrl } = options;
  if (!['overlay', 'redirect'].includes(mode))
    throw new TypeError('gatehouse: the mode must be "overlay" or "redirect".');
  const warnBefore = millisecondsOf(options.warnBefore);
  const { baseUrl, authPath } = placeOf(options.authPath);
  trustOrigin(baseUrl);

  const earlier = fetch.bind(window);
  const send: typeof fetch = (url, init) =>
    earlier(url, {
      credentials: 'include',
      signal: AbortSignal.timeout(TIMEOUT),
      ...init,
      // An app's wrapper may spread them, which empties a `Headers`.
      headers: Object.fromEntries(new Headers(init?.headers)),
    });
  const csrf = csrfTokens(options.csrfUrl);
  const loginPage = (): string => prompt.asking?.loginUrl || '/login';
  // A login may bring tokens too, but what counts for the page's own calls is the cookie.
  const client = new JsonClient({ baseUrl, authPath, fetch: send });
  const loginClient = new JsonClient({ baseUrl, authPath, fetch: csrf.retrying(send, loginPage) });
  const { views, notice } = lazyViews(async () => (await load())(options));
  const tabs = new BroadcastChannel(CHANNEL);
  const { checking, isSure } = sameUser();
  let known: Partial<Me> | undefined;
  let wantsTokens = false;
  let looking: Promise<unknown> | undefined;

  const session = watchSession(
    (query) =>
      send(`${baseUrl}${authPath || '/'}${query}`, { headers: { accept: 'application/json' } }),
    warnBefore,
    {
      onEnded,
      warn: (canStay) =>
        notice('endsSoon', canStay ? 'stay' : 'submit', () => {
          session.stop();
          if (canStay) void stay();
          else void prompt.ask('/login?prompt=login');
        }),
    },
  );
  const prompt = new Prompt({
    announce: (loginUrl, isQuiet) =>
      emit('login-required', { loginUrl, ...(isQuiet && { isQuiet }) }),
    notice: (loaded, { isAgain }, open) =>
      loaded.notice(known && !isAgain ? 'ended' : 'intro', 'submit', open),
    leave,
    views,
    dialog,
    cancel,
  });
  const gate = new Gate(findOwner(user).catch(ignore), {
    askForLogin: (loginUrl, cause) => prompt.onRefusal(loginUrl, cause),
    onLostWrite: () => prompt.sayRepeat(),
    hasSessionEnded: async () => Boolean(known) && (await isAnonymous()),
    beforeReplay: csrf.renew,
  });

  async function findOwner(id?: string): Promise<Owner> {
    // A login ends in a redirect, and sets only the session's cookie. On that page, ours waits for the first write.
    const confirm = checking(!arrival()?.redirectCount);
    known = id === undefined ? await session.check(true) : id ? { userId: id } : undefined;
    confirm();
    if (id && warnBefore) void isAnonymous();
    if (known) tabs.postMessage('seen');
    const remembered = rememberedUser(known?.userId);
    // A page that comes back from a cache after its session has ended is still its user's.
    return known?.userId ?? (id === undefined ? remembered : null);
  }

  function findOwnerAgain(): void {
    const before = gate.owner;
    gate.owner = findOwner().catch(() => before);
  }

  /** An outage is not an answer. */
  function isAnonymous(): Promise<boolean> {
    return session.check().then(
      (me) => !me,
      () => false,
    );
  }

  /** Holds a call that does nothing, so that the page reloads if another user signs in. */
  function onEnded(): void {
    if (!known || prompt.asking) return;
    void prompt.ask('', true);
    gate.ticket(false)({ replay: () => Promise.resolve() }, '', 'page');
  }

  function onReturnToEnded(): void {
    onEnded();
    prompt.onReturn();
  }

  async function stay(): Promise<void> {
    await look({ isActivity: true }).then((me) => me ?? onEnded(), ignore);
    tabs.postMessage('seen');
  }

  /** Catches up with what has happened in other tabs and on the server. */
  async function look({ isActivity = false, isNewLogin = false }): Promise<Me | undefined> {
    const { asking } = prompt;
    const before = session.loginId();
    const confirm = checking();
    const me = await session.check(isActivity);
    isNewLogin ||= Boolean(before) && before !== session.loginId();
    if (!me) return undefined;
    if (asking && asking === prompt.asking && (isNewLogin || !asking.isAgain)) signedIn(me);
    else if (known && me.userId !== known.userId) {
      reloadForOther();
      return new Promise(ignore);
    } else if (isNewLogin && known) await csrf.renew();
    confirm();
    return me;
  }

  const checkWrite: WriteCheck = (url) => {
    let wasSure = isSure();
    const checked =
      wasSure || !known
        ? undefined
        : // After a call that has logged in, the page's user is first found out anew.
          (looking ??= gate.owner
            .then(() => {
              checking(true);
              return look({});
            })
            .finally(() => (looking = undefined)));
    return {
      checked: checked?.then(() => (wasSure = true)),
      onSuccess() {
        // The page may log in by its own call.
        if ((wasSure && !isSure()) || urlOf(url).pathname.includes(`${authPath}/`))
          findOwnerAgain();
      },
    };
  };

  function leave(loginUrl: string): boolean {
    if (mode !== 'redirect' || !loginUrl || !isSameOrigin(loginUrl)) return false;
    const url = new URL(loginUrl, location.href);
    // The server knows the page only from Referer, which has no fragment and may be withheld.
    url.searchParams.set('returnUrl', here());
    if (url.pathname === location.pathname) cancel();
    else location.assign(url);
    return true;
  }

  function dialog({ overlay }: Views, { returnUrl, isAgain }: Asking): Overlay {
    return overlay({
      registerUrl,
      forgotUrl,
      userName: known?.userName,
      isAgain,
      methods: client.get<LoginMethods>(`${authPath}/methods`).catch(ignore),
      login,
      origin: baseUrl || location.origin,
      post: (path, body = {}) => loginClient.post(authPath + path, body),
      useProvider(url) {
        const startUrl = (back: string): string =>
          `${baseUrl}${url}?returnUrl=${encodeURIComponent(back)}${isAgain ? '&prompt=login' : ''}`;
        if (!open(startUrl(`${authPath}/done`), CHANNEL, 'popup,width=520,height=680'))
          location.assign(startUrl((baseUrl && location.origin) + (returnUrl ?? here())));
      },
      lookAgain: () => void look({}).catch(ignore),
      wantsTokens: () => wantsTokens,
      onCancel: cancel,
    });
  }

  function signedIn(me: Me): void {
    known = me;
    wantsTokens = false;
    rememberedUser(me.userId);
    prompt.settle(me);
    gate.signedIn(me.userId);
    emit('login', me);
  }

  async function login(fields: object, path?: string): Promise<Me> {
    const me = await loginClient.login(fields, path);
    signedIn(me);
    tabs.postMessage('login');
    // To learn when the new session ends.
    void isAnonymous();
    return me;
  }

  function cancel(): void {
    const loginUrl = prompt.asking?.loginUrl;
    prompt.settle();
    const isStillWaiting = gate.cancel();
    emit('cancel');
    if (isStillWaiting) void prompt.ask(loginUrl, true);
  }

  /** `EventSource` does not say why it was refused. A live session costs the stream no second request. */
  async function loginUrlFor(url: string): Promise<string | null> {
    if (!(await isAnonymous())) return null;
    const stopper = new AbortController();
    const init = { headers: { accept: 'text/event-stream' }, signal: stopper.signal };
    const response = await send(url, init).catch(ignore);
    stopper.abort();
    return response?.headers.get('x-login-url') ?? null;
  }

  async function checkRestored(): Promise<void> {
    // A page that was left for the login URL can come back from the browser's cache.
    if (prompt.asking) cancel();
    const owner = await gate.owner;
    const isOthersDraft = (typist() ?? owner) !== owner;
    if (!isOthersDraft && (!owner || owner === (await session.check())?.userId)) return;
    typist(null);
    document.documentElement.hidden = true;
    location.reload();
  }

  shieldOurParts();
  watchUser();
  if (wasForOther()) notice('switched', 'close', ignore);
  addEventListener('input', () => typist(typist() ?? known?.userId));
  holdFetch(gate, csrf, checkWrite);
  holdXhr(gate, csrf, checkWrite);
  holdEventSource(gate, loginUrlFor);
  if (mode === 'overlay') {
    holdForms(gate, csrf, {
      authPath,
      userId: () => known?.userId,
      me: () => look({ isActivity: true }),
      onDoomed: (sendInNewTab) => notice('notSent', 'sendInNewTab', sendInNewTab),
    });
    openFromLinks((loginUrl, returnUrl) => prompt.ask(loginUrl, false, returnUrl));
  }
  tabs.onmessage = ({ data }) => {
    const isNewLogin = data === 'login';
    if (prompt.asking || session.isWarning() || (isNewLogin && known))
      look({ isNewLogin }).catch(ignore);
  };
  // Another tab's login page may not have this script, and timers sleep with the computer.
  onReturn(() => {
    if (known ?? prompt.asking) look({}).then((me) => me ?? onReturnToEnded(), ignore);
  });
  onRestored(() => void checkRestored().catch(ignore));
  // Turbo shows new pages, perhaps another user's, without loading this script again.
  addEventListener('turbo:render', findOwnerAgain);

  return {
    login,
    cancel,
    open: (forTokens?: unknown) => ((wantsTokens = forTokens === 'tokens'), prompt.ask()),
    me: () => client.me(),
    isLoggedIn: () => client.isLoggedIn(),
    async logout() {
      const url = await loginClient.logout();
      known = undefined;
      rememberedUser(null);
      session.stop();
      gate.signedOut();
      if (emit('logout') && url) location.assign(url);
      return url;
    },
  };
}
