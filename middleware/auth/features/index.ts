import type { FeatureFactory } from '../feature';
import { logout } from './logout';
import { overlay } from './overlay';
import { sharedPages } from './pages';
import { password } from './password';
import { outsideProviders } from './providers';
import { sessionList } from './sessions';
import { tokenRoutes } from './tokens';
import { whoAmI } from './who-am-i';

/** The features of every `authRoutes`. Those that need accounts are listed in `accounts/plugin.ts`. */
export const FEATURES: readonly FeatureFactory[] = [
  whoAmI,
  overlay,
  sharedPages,
  password,
  logout,
  sessionList,
  tokenRoutes,
  outsideProviders,
];
