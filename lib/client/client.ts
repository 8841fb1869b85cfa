import { resultOf, WebServiceException } from './exception';

export interface Me {
  readonly userId: string;
  readonly userName: string | null;
  readonly displayName: string | null;
  readonly roles: readonly string[];
  readonly permissions: readonly string[];
}

export interface Tokens {
  bearerToken?: string;
  refreshToken?: string;
}

/** A password, the code that a `SecondFactorRequired` failure asked for, or a passkey's answer. */
export type LoginFields = (
  | { username: string; password: string; rememberMe?: boolean }
  | { code: string }
  | { credential: object; rememberMe?: boolean }
) & {
  /** Asks for a session alone, or for tokens alone. Default: both, where the server has both. */
  mode?: 'session' | 'tokens';
};

export interface ClientOptions extends Tokens {
  /** Put before every path. Needed outside a browser. */
  baseUrl?: string;
  /** Where `authRoutes` is mounted, after `baseUrl`. Default `'/auth'`. */
  authPath?: string;
  headers?: Record<string, string>;
  /** Runs once for all calls that a refresh cannot save; they are then sent again. Call `login` in it. */
  onLoginRequired?: () => unknown;
  /** Receives each new pair, for a program that stores them. */
  onTokens?: (tokens: Tokens) => void;
  fetch?: typeof fetch;
}

export interface RequestOptions extends Omit<RequestInit, 'method' | 'body'> {
  query?: Record<string, QueryValue | readonly QueryValue[]>;
}

type QueryValue = string | number | boolean | Date | undefined;
type Read = <T = unknown>(path: string, options?: RequestOptions) => Promise<T>;
type Write = <T = unknown>(path: string, body?: unknown, options?: RequestOptions) => Promise<T>;

/** Each call gives the parsed body of a success, and throws `WebServiceException` otherwise. */
export interface Client {
  get: Read;
  delete: Read;
  post: Write;
  put: Write;
  patch: Write;
  login(fields: LoginFields): Promise<Me>;
  /** Through a feature's route, such as `'/email-login/finish'`. */
  login(fields: object, path: string): Promise<Me>;
  /** After an outside login, gives the URL that ends the provider's session too. */
  logout(): Promise<string | undefined>;
  /** `undefined` where nobody is signed in. An outage throws. */
  me(): Promise<Me | undefined>;
  isLoggedIn(): Promise<boolean>;
}

type Overlay = () => Promise<(Me & Tokens) | undefined> | undefined;

/** The answer to `GET /auth`. A refusal is read too, since Chromium keeps an unread request open. */
export async function meIn(response: Response): Promise<Me | undefined> {
  if (response.status !== 401) return (await resultOf(response)) as Me;
  await response.text();
  return undefined;
}

export class JsonClient implements Client {
  #tokens: Tokens;
  #userId: string | undefined;
  #challenge: string | null | undefined;
  #refreshing: Promise<void> | undefined;
  #loggingIn: Promise<unknown> | undefined;
  #logins = 0;
  readonly #options: ClientOptions;
  readonly #overlay: Overlay | undefined;

  constructor(options: ClientOptions, overlay?: Overlay) {
    this.#options = options;
    this.#overlay = overlay;
    this.#tokens = { bearerToken: options.bearerToken, refreshToken: options.refreshToken };
  }

  get: Read = (path, options) => this.#call('GET', path, undefined, options);
  delete: Read = (path, options) => this.#call('DELETE', path, undefined, options);
  post: Write = (path, body, options) => this.#call('POST', path, body, options);
  put: Write = (path, body, options) => this.#call('PUT', path, body, options);
  patch: Write = (path, body, options) => this.#call('PATCH', path, body, options);

  async login(fields: object, path?: string): Promise<Me> {
    const response = await (!path && 'code' in fields
      ? this.#send('POST', this.#auth('/second-factor'), { ...fields, challenge: this.#challenge })
      : this.#send(
          'POST',
          this.#auth(path ?? ('credential' in fields ? '/passkey-login' : '/credentials')),
          fields,
        ));
    this.#challenge = response.headers.get('x-login-challenge') ?? this.#challenge;
    return this.#keepLogin((await resultOf(response)) as Me);
  }

  async logout(): Promise<string | undefined> {
    const response = await this.#send('POST', this.#auth('/logout'), {
      refreshToken: this.#tokens.refreshToken,
    });
    await resultOf(response);
    this.#keep({});
    return response.headers.get('x-logout-url') ?? undefined;
  }

  async me(): Promise<Me | undefined> {
    return meIn(await this.#sendRefreshing(() => this.#send('GET', this.#auth(''))));
  }

  async isLoggedIn(): Promise<boolean> {
    return (await this.me()) !== undefined;
  }

  async #call<T>(
    method: string,
    path: string,
    body: unknown,
    options?: RequestOptions,
  ): Promise<T> {
    const [userId, logins] = [this.#userId, this.#logins];
    const hadToken = this.#tokens.bearerToken !== undefined;
    const send = (): Promise<Response> => this.#send(method, path, body, options);
    let response = await this.#sendRefreshing(send);

    // A call without a token has been through the overlay already.
    const logIn = this.#options.onLoginRequired ?? (hadToken && (() => this.#openOverlay()));
    if (logIn && (response.status === 401 || response.headers.has('x-login-url'))) {
      if (logins === this.#logins) {
        await (this.#loggingIn ??= Promise.resolve()
          .then(logIn)
          .finally(() => (this.#loggingIn = undefined)));
      }
      const isHarmless = method === 'GET' || hadToken || response.headers.has('x-login-replay');
      // Tokens that were handed to us are of an unknown user, so only a read may be repeated.
      const isSameUser = userId ? userId === this.#userId : !hadToken || method === 'GET';
      if (logins !== this.#logins && isHarmless && isSameUser) response = await send();
    }
    return (await resultOf(response)) as T;
  }

  async #sendRefreshing(send: () => Promise<Response>): Promise<Response> {
    const [tokens, logins] = [this.#tokens, this.#logins];
    const response = await send();
    if (response.status !== 401 || !tokens.refreshToken) return response;
    // A slow call may come back after another has refreshed.
    if (tokens === this.#tokens) {
      await (this.#refreshing ??= this.#refresh(tokens).finally(
        () => (this.#refreshing = undefined),
      ));
    }
    return this.#tokens.bearerToken && logins === this.#logins ? send() : response;
  }

  async #refresh(old: Tokens): Promise<void> {
    let next: Tokens = {};
    try {
      const response = await this.#send('POST', this.#auth('/refresh'), {
        refreshToken: old.refreshToken,
      });
      const { accessToken, refreshToken } = (await resultOf(response)) as Record<string, string>;
      next = { bearerToken: accessToken, refreshToken };
    } catch (error) {
      // After an outage the refresh token is still good.
      if (!(error instanceof WebServiceException) || error.status !== 401) throw error;
    }
    if (old === this.#tokens) this.#keep(next);
  }

  async #openOverlay(): Promise<void> {
    const answer = await this.#overlay?.();
    if (answer) this.#keepLogin(answer);
  }

  #keepLogin(answer: Me & Tokens): Me & Tokens {
    this.#logins++;
    this.#userId = answer.userId;
    this.#keep({ bearerToken: answer.bearerToken, refreshToken: answer.refreshToken });
    return answer;
  }

  #keep(tokens: Tokens): void {
    this.#tokens = tokens;
    this.#options.onTokens?.({ ...tokens });
  }

  #auth(route: string): string {
    return (this.#options.authPath ?? '/auth').replace(/\/$/, '') + route;
  }

  #send(
    method: string,
    path: string,
    body?: unknown,
    { query = {}, ...init }: RequestOptions = {},
  ): Promise<Response> {
    const { baseUrl = '', headers: shared, fetch: send = fetch } = this.#options;
    // Credentials go with every call, so no path may lead to another host.
    if (/^[a-z][\w+.-]*:\/\//i.test(path))
      throw new TypeError('Pass a path, and the host as "baseUrl".');
    let url = `${baseUrl.replace(/\/$/, '')}/${path.replace(/^[\s/\\]+/, '')}`;
    for (const [name, values] of Object.entries(query)) {
      for (const value of [values].flat()) {
        if (value === undefined) continue;
        const text = value instanceof Date ? value.toISOString() : String(value);
        url += (url.includes('?') ? '&' : '?') + String(new URLSearchParams({ [name]: text }));
      }
    }

    const isJson =
      body !== undefined && ![FormData, URLSearchParams, Blob].some((type) => body instanceof type);
    const headers = new Headers({ accept: 'application/json' });
    if (isJson) headers.set('content-type', 'application/json');
    if (this.#tokens.bearerToken)
      headers.set('authorization', `Bearer ${this.#tokens.bearerToken}`);
    for (const given of [shared, init.headers])
      new Headers(given).forEach((value, name) => headers.set(name, value));
    return send(url, {
      ...init,
      method,
      headers,
      body: isJson ? JSON.stringify(body) : (body as BodyInit | undefined),
    });
  }
}
