// Code that is written against the types of options. It is compiled, and not run.
import {
  authRoutes,
  gatehouse,
  type ApiKeyOptions,
  type BasicAuthOptions,
  type GatehouseOptions,
  type SessionAuthOptions,
  type TokenIssuer,
  type TokenIssuerOptions,
} from 'express-gatehouse';

type WithLoader = ApiKeyOptions | GatehouseOptions | SessionAuthOptions | TokenIssuerOptions;

export const loadedId = async ({ loadUser }: WithLoader) => ((await loadUser?.('a')) || null)?.id;
export const verifiedId = async ({ verify }: BasicAuthOptions, req: never) =>
  ((await verify('a', 'b', req)) || null)?.id;

export const hookBeforeVerify = (secret: string) => [
  gatehouse({ secret, onAuthenticated: (user) => user.id, verify: (id) => ({ id }) }),
  authRoutes({ onAuthenticated: (user) => user.id, verify: (id) => ({ id }) }),
];

export const loggingIssuer = (tokens: TokenIssuer, log: (id: unknown) => void): TokenIssuer => ({
  ...tokens,
  issue: (user, options) => (log(user.id), tokens.issue(user, options)),
});
export const routesFor = (tokens: TokenIssuer) => authRoutes({ tokens, verify: (id) => ({ id }) });
