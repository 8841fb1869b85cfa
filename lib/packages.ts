// Importing the root loads no other package. Each part calls these when it is set up, so that no
// request waits for the disk. The names are spelt out in `require`, where a bundler can see them.
import type * as ClassValidator from 'class-validator';
import type * as Cookie from 'cookie';
import type * as CookieSignature from 'cookie-signature';
import type * as Ipaddr from 'ipaddr.js';
import type * as Jsonwebtoken from 'jsonwebtoken';
import type * as LruCache from 'lru-cache';
import { needPeers, peerNotLoaded } from './peers';
import { once } from './values';

export const cookiePackage = once(() => require('cookie') as typeof Cookie);
export const cookieSignature = once(() => require('cookie-signature') as typeof CookieSignature);
export const ipaddr = once(() => require('ipaddr.js') as typeof Ipaddr);
export const jsonwebtoken = once(() => require('jsonwebtoken') as typeof Jsonwebtoken);
export const lruCache = once(() => require('lru-cache') as typeof LruCache);

export const classValidator = once(() => {
  needPeers('Validating a class', ['class-validator']);
  try {
    return require('class-validator') as typeof ClassValidator;
  } catch (cause) {
    throw peerNotLoaded('class-validator', cause);
  }
});
