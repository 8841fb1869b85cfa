import { isUtf8 } from 'node:buffer';
import { AuthenticationException } from '../errors/exceptions';
import { callerFor, describeUser } from '../identity';
import { setupError, type OptionKinds } from '../options/check';
import { MAX_CREDENTIAL_LENGTH } from '../password/login-fields';
import type { Store } from '../stores/store';
import { loginThrottles, type ThrottleOptions } from '../throttle/login-throttle';
import type { Awaitable, Nothing } from '../values';
import { credentialsFor, type Scheme, type SchemeRequest } from './scheme';

export interface BasicOptions {
  /** Shown in the browser's prompt. Default `'Restricted'`. */
  realm?: string;
  throttle?: ThrottleOptions;
  /** Where failures are counted. Default: that of `sessionAuth`, else memory. */
  store?: Store;
}

export const BASIC_OPTIONS: OptionKinds<BasicOptions> = {
  realm: 'string',
  throttle: 'parsed',
  store: 'parsed',
};

export function basicScheme<Request extends SchemeRequest>(
  owner: string,
  { realm = 'Restricted', ...options }: BasicOptions,
  verify: (username: string, password: string, request: Request) => Awaitable<object | Nothing>,
): Scheme<Request> {
  if (!/^[ -~]+$/.test(realm) || /["\\]/.test(realm)) {
    throw setupError(owner, '"realm" must be ASCII text without quotes or backslashes.');
  }
  const challenge = `Basic realm="${realm}", charset="UTF-8"`;
  const throttleFor = loginThrottles(owner, options);
  const refusal = (): AuthenticationException =>
    new AuthenticationException('Invalid username or password', {
      headers: { 'WWW-Authenticate': challenge },
    });

  return {
    challenge,
    places: [{ in: 'authorization', name: 'Basic' }],
    find({ headers }) {
      const value = credentialsFor('basic', headers);
      return value === undefined
        ? undefined
        : { value, header: ['authorization', `Basic ${value}`], isAmbient: true };
    },
    async check({ value }, request, services) {
      const [username, password] = decodePair(value) ?? [];
      if (!username || !password) return refusal();
      const user = await throttleFor(services).attempt(
        { username, ip: request.ip, method: 'basic' },
        async () => (await verify(username, password, request)) || undefined,
      );
      if (!user) return refusal();
      return callerFor('basic', user, describeUser(user, services?.identify), {
        method: 'password',
      });
    },
  };
}

function decodePair(encoded: string): [username: string, password: string] | undefined {
  const bytes = Buffer.from(encoded, 'base64');
  // Node's decoder skips what it cannot read.
  if (bytes.toString('base64').replace(/=+$/, '') !== encoded.replace(/==?$/, '')) return undefined;
  // Some clients, Python's requests among them, send Latin-1.
  const text = bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');
  const colon = text.indexOf(':');
  const pair: [string, string] = [text.slice(0, colon).trim(), text.slice(colon + 1)];
  return colon > 0 && pair.every(({ length }) => length <= MAX_CREDENTIAL_LENGTH)
    ? pair
    : undefined;
}
