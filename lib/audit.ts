import { actorFor } from './actor';
import { withoutPort } from './http/address';
import { failureLog } from './logging';
import { countLogin } from './metrics';
import { setupError } from './options/check';

/** A feature adds its events here, each under a name of its choice. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- it is there to be augmented
export interface FeatureEvents {}

/** A feature that has credentials adds its name here. */
export interface FeatureCredentials {
  passkey: true;
}

/** `method` is `'password'`, `'second-factor'`, `'passkey'`, `'registration'`, `'basic'`, or a provider's name. */
export type Happening =
  // eslint-disable-next-line @typescript-eslint/no-redundant-type-constituents -- empty until a feature adds to it
  | FeatureEvents[keyof FeatureEvents]
  | { type: 'login'; userId: string; method: string }
  /** `account` is a fingerprint of the typed name, which can be a password in the wrong box. */
  | { type: 'login-failed'; method: string; account?: string; userId?: string; reason?: string }
  | { type: 'lockout'; method: string; account?: string; userId?: string }
  /** `incomplete` says what kept the outside provider's session from being ended too: `certificate`, `logout-url`, `session-index`, `provider-metadata` or `post-logout-url`. */
  | { type: 'logout'; userId: string; by: 'user' | 'provider'; incomplete?: readonly string[] }
  | { type: 'logout-everywhere'; userId: string }
  | { type: 'refresh-reuse'; userId: string }
  | { type: 'impersonation-started' | 'impersonation-ended'; userId: string }
  /** Without `userId` where only a typed name is known. */
  | { type: 'unlock'; userId?: string }
  | {
      type: 'credential-changed';
      userId: string;
      /** Of an API key. */
      keyId?: string;
      change:
        | 'password-changed'
        | 'password-reset'
        | 'email-verified'
        | 'email-disowned'
        | 'email-changed'
        | 'second-factor-enabled'
        | 'second-factor-disabled'
        | 'recovery-codes-renewed'
        | 'recovery-code-used'
        | 'provider-linked'
        | 'provider-unlinked'
        | 'api-key-issued'
        | 'api-key-revoked'
        | `${keyof FeatureCredentials}-${'added' | 'removed'}`;
    }
  | {
      type: 'account-changed';
      userId: string;
      change: 'created' | 'renamed' | 'grants' | 'disabled' | 'enabled' | 'deleted';
    };

export type AuditEvent = Readonly<
  Happening & {
    at: Date;
    ip?: string;
    /** Who has done it, if that is not the user: an administrator, or someone who acts as the user. */
    actor?: { readonly id: string };
  }
>;

const OUTCOMES = { login: 'success', 'login-failed': 'failure', lockout: 'lockout' } as const;
const listeners = new Set<(event: AuditEvent) => unknown>();
const log = failureLog('onAudit');

/**
 * Hears the security events of this process. No event holds a secret, and a listener that fails
 * is logged and breaks no request. Returns the function that stops listening.
 *
 * @example
 * onAudit((event) => logger.info(event));
 */
export function onAudit(listener: (event: AuditEvent) => unknown): () => void {
  if (typeof listener !== 'function') throw setupError('onAudit', 'pass a function.');
  listeners.add(listener);
  return () => void listeners.delete(listener);
}

export function audit(happening: Happening & Pick<AuditEvent, 'ip' | 'actor'>): void {
  const { ip, actor = actorFor(Reflect.get(happening, 'userId')) } = happening;
  if ('method' in happening && happening.type in OUTCOMES)
    countLogin(OUTCOMES[happening.type], happening.method);
  const event = Object.freeze({
    ...happening,
    ...(actor && { actor }),
    ...(ip && { ip: withoutPort(ip) }),
    at: new Date(),
  });
  for (const listener of listeners) {
    new Promise((resolve) => resolve(listener(event))).catch((error: unknown) =>
      log('An audit listener failed', error),
    );
  }
}
