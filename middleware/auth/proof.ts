import type { OptionKinds } from '../../lib/options/check';
import type { OutsideLogin } from '../../lib/providers/provider';

/** What an app knows once its own strategy has accepted a user. */
export interface LoginProof {
  /** With `accounts`, its `id` names the account. */
  readonly user: object;
  /** Names the way of logging in, in audit events. */
  readonly method: string;
  readonly rememberMe?: boolean;
  /** Where a form goes afterwards. A URL that is neither on this site nor on one of `trustedOrigins` is ignored. */
  readonly returnUrl?: string;
}

export const LOGIN_PROOF: OptionKinds<LoginProof> = {
  user: 'parsed',
  method: 'string',
  rememberMe: 'boolean',
  returnUrl: 'parsed',
};

export interface ProvedUser {
  readonly user: object;
  /** The account's credentials when it was read. A login fails if they change before it ends. */
  readonly credentials?: { readonly stamp: string; readonly secondFactor: string | null };
}

/** A user who has proved who they are, and is about to be signed in. */
export interface Proof extends LoginProof, ProvedUser {
  readonly outside?: OutsideLogin;
  /** What `req.identity.method` is to say, where `method` names only the last step. */
  readonly firstMethod?: string;
  /** It includes a second factor, so none is asked for. */
  readonly isMultiFactor?: boolean;
}
