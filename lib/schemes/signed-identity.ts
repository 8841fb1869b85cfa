import { createHmac, createSecretKey } from 'node:crypto';
import { inSeconds, systemClock, type Clock } from '../clock';
import { digest } from '../digest';
import { TokenException } from '../errors/exceptions';
import type { Caller } from '../identity';
import type { OptionKinds } from '../options/check';
import { secretList, type Secret } from '../options/secrets';
import { jsonwebtoken } from '../packages';
import { claimReader, claimsOf } from '../tokens/claims';
import type { VerificationKey } from '../tokens/keys';
import { checkToken, invalidToken } from '../tokens/verifier';
import type { Scheme } from './scheme';

/** Both sides give the same values. */
export interface SignedIdentitySettings {
  secret: Secret;
  /** The name of the service that is called. A proof is good for that one only. */
  service: string;
  clock?: Clock;
}

export const SIGNED_IDENTITY_OPTIONS: OptionKinds<SignedIdentitySettings> = {
  secret: 'parsed',
  service: 'string',
  clock: 'function',
};

export const PROOF_HEADER = 'x-signed-identity';
const LIFETIME_SECONDS = 10;
const TOLERANCE_SECONDS = 5;

/** Derived keys, so that a proof and a JWT made with the same secret cannot pass for each other. */
function keysOf(owner: string, secret: Secret): VerificationKey[] {
  return secretList(owner, secret).map((each) => ({
    key: createSecretKey(createHmac('sha256', each).update(PROOF_HEADER).digest()),
    algorithms: ['HS256'],
  }));
}

export function proofSigner(
  owner: string,
  { secret, service, clock = systemClock }: SignedIdentitySettings,
): (caller: Caller, method: string, pathAndQuery: string) => string {
  const { sign } = jsonwebtoken();
  const [{ key }] = keysOf(owner, secret) as [VerificationKey];
  return (
    { user, described = user, identity: { id, roles, permissions, scopes, authTime, actor } },
    method,
    pathAndQuery,
  ) => {
    const iat = inSeconds(clock());
    const { userName, displayName } = described as Record<string, unknown>;
    const claims = claimsOf({ id, userName, displayName, roles, permissions }, scopes, authTime);
    return sign(
      {
        ...claims,
        // RFC 8693's claim for someone who acts as the subject.
        act: actor && { sub: actor.id },
        aud: service,
        iat,
        exp: iat + LIFETIME_SECONDS,
        call: digest(method, pathAndQuery),
      },
      key,
    );
  };
}

export function signedIdentityScheme(
  owner: string,
  { secret, service, clock = systemClock }: SignedIdentitySettings,
): Scheme {
  jsonwebtoken();
  const keys = keysOf(owner, secret);
  const read = claimReader(owner, 'signedIdentity', [service], {});
  return {
    challenge: 'SignedIdentity',
    places: [{ in: 'header', name: PROOF_HEADER }],
    find({ headers: { [PROOF_HEADER]: value } }) {
      return typeof value === 'string' ? { value } : undefined;
    },
    check({ value }, { method, originalUrl }) {
      const checked = checkToken(value, keys, { clock, clockTolerance: TOLERANCE_SECONDS });
      if (checked instanceof TokenException) return checked;
      const caller =
        checked.claims.call === digest(method, originalUrl)
          ? read(checked.claims)
          : 'The proof is for another call';
      if (typeof caller === 'string') return invalidToken(caller);
      const { act } = checked.claims as { act?: { sub: string } };
      return act ? { ...caller, identity: { ...caller.identity, actor: { id: act.sub } } } : caller;
    },
  };
}
