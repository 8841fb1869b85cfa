import type { Request } from 'express';
import type { User } from '../../lib/identity';
import { setupError } from '../../lib/options/check';
import type { Awaitable, Nothing } from '../../lib/values';

/**
 * The app's own check. It returns the user, or nothing for a wrong name or password alike. To tell
 * the person why not, throw `new AuthenticationException('Email not verified')`.
 */
export type Verify<AppUser extends object = User> = (
  username: string,
  password: string,
  req: Request,
) => Awaitable<AppUser | Nothing>;

const THIRD_IS_CALLBACK = /^[^(]*\([^,()]+,[^,()]+,\s*(done|cb|callback)\s*\)/;

/** passport-local's callback would call our `req` from a database's callback, and end the process. */
export function refuseCallbackStyle(owner: string, verify: Verify<object> | undefined): void {
  if (!THIRD_IS_CALLBACK.test(String(verify))) return;
  throw setupError(
    owner,
    '"verify" returns the user, and its third argument is the request. For a callback in Passport\'s style, write verify: (name, password) => util.promisify(yours)(name, password).',
  );
}
