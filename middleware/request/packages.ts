// The packages that `lib` may not know. See lib/packages.ts.
import type Express from 'express';
import type ExpressSession from 'express-session';
import type OnHeaders from 'on-headers';
import type Passport from 'passport';
import type * as PassportLocal from 'passport-local';
import { needPeers, peerNotLoaded } from '../../lib/peers';
import { once } from '../../lib/values';

export const onHeaders = once(() => require('on-headers') as typeof OnHeaders);
export const passportLocal = once(() => require('passport-local') as typeof PassportLocal);

export const express = once(() => {
  needPeers('parseBody or authRoutes', ['express']);
  return require('express') as typeof Express;
});

export const expressSession = once(() => {
  needPeers('sessionAuth', ['express-session']);
  try {
    return require('express-session') as typeof ExpressSession;
  } catch (cause) {
    throw peerNotLoaded('express-session', cause);
  }
});

/** The instance that `import passport from 'passport'` gives the app. */
export const globalPassport = once(() => {
  needPeers('sessionAuth or authRoutes', ['passport']);
  try {
    return require('passport') as typeof Passport;
  } catch (cause) {
    throw peerNotLoaded('passport', cause);
  }
});
