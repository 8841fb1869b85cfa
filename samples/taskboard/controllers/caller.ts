import { AuthenticationException, type User } from 'express-gatehouse';

/** Behind a guard there always is a user; this tells the compiler so. */
export function userOf({ user }: { user?: object }): User {
  if (!user) throw new AuthenticationException();
  return user as User;
}

export const idOf = (req: { user?: object }): string => String(userOf(req).id);
