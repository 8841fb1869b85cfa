import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { bundleFile } from './bundle';

/**
 * The oldest version of each peer that works. It is checked here and not by npm, which would
 * refuse the whole package to an app that has an older one for its own purposes.
 */
const OLDEST = {
  '@node-rs/argon2': '2.0',
  '@node-rs/bcrypt': '1.10',
  '@node-saml/node-saml': '5.2',
  '@simplewebauthn/server': '14.0',
  '@xmldom/xmldom': '0.8',
  '@zxcvbn-ts/language-common': '4.0',
  'class-validator': '0.13',
  'connect-redis': '9.0',
  express: '4.16',
  'express-session': '1.17',
  kysely: '0.28',
  libsql: '0.5',
  'openid-client': '6.0',
  otpauth: '9.0',
  passport: '0.4',
  pg: '8.11',
  'swagger-ui-dist': '5.0',
  uqr: '0.1',
};

type Peer = keyof typeof OLDEST;

/** Where the latest version needs a later Node than we do, or is a larger step than the app needs. */
const ADVISED: Partial<Record<Peer, string>> = {
  '@simplewebauthn/server': '14.0',
  'connect-redis': '9.0',
  express: '4',
  kysely: '0.28',
};

/** Passport 0.5.0 replaces `req.login`, so a login would skip our rules. */
const UNUSABLE = ['passport@0.5.0'];

const installCommand = (names: readonly Peer[]): string =>
  `npm install ${names.map((name) => `${name}@${ADVISED[name] ?? 'latest'}`).join(' ')}`;

function isUsable(name: Peer): boolean {
  const { resolve } = createRequire(__filename);
  try {
    resolve(name);
  } catch {
    return false;
  }
  // Not every package exports its package.json. Where it cannot be found, the package is trusted.
  const manifest = (resolve.paths(name) ?? [])
    .map((folder) => path.join(folder, name, 'package.json'))
    .find(existsSync);
  if (!manifest) return true;
  const { version } = JSON.parse(readFileSync(manifest, 'utf8')) as { version: string };
  if (UNUSABLE.includes(`${name}@${version}`)) return false;
  return version.localeCompare(OLDEST[name], 'en', { numeric: true }) >= 0;
}

/** Names every peer that is missing or too old at once, with the command that installs them. */
export function needPeers(feature: string, names: readonly Peer[]): void {
  // A bundle carries its packages inside it, without their manifests.
  if (bundleFile() !== undefined) return;
  const wanted = names.filter((name) => !isUsable(name));
  if (wanted.length > 0)
    throw new Error(`${feature} needs more or newer packages. Run: ${installCommand(wanted)}`);
}

/**
 * Throw it from a `catch` around the peer's `require`. A bundler then includes the peer if it is
 * installed, and does not fail the build if it is not.
 */
export function peerNotLoaded(name: Peer, cause: unknown): Error {
  return new Error(`${name} cannot be loaded. If it is missing, run: ${installCommand([name])}`, {
    cause,
  });
}
