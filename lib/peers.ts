import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { bundleFile } from './bundle';
import { isRecord } from './values';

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

export type Peer = keyof typeof OLDEST;

/** Where the latest version needs a later Node than we do, or is a larger step than the app needs. */
const ADVISED: Partial<Record<Peer, string>> = {
  '@simplewebauthn/server': '14.0',
  'connect-redis': '9.0',
  express: '4',
  kysely: '0.28',
};

const BROKEN: Partial<Record<string, string>> = {
  'passport@0.5.0': 'it replaces req.login, so a login would skip our rules',
};

interface Manifest {
  readonly version: string;
  readonly engines?: { readonly node?: string };
}

const isOlder = (version: string, than: string): boolean =>
  version.localeCompare(than, 'en', { numeric: true }) < 0;

const installCommand = (names: readonly Peer[]): string =>
  `npm install ${names.map((name) => `${name}@${ADVISED[name] ?? 'latest'}`).join(' ')}`;

/** Read from the disk, because a package may export neither its package.json nor anything to `require`. */
function manifestOf(name: Peer): Manifest | undefined {
  const file = (createRequire(__filename).resolve.paths(name) ?? [])
    .map((folder) => path.join(folder, name, 'package.json'))
    .find(existsSync);
  return file === undefined ? undefined : (JSON.parse(readFileSync(file, 'utf8')) as Manifest);
}

/** Yarn's Plug'n'Play and Jest's module maps supply packages that are in no node_modules. */
function resolves(name: Peer): boolean {
  try {
    createRequire(__filename).resolve(name);
    return true;
  } catch {
    return false;
  }
}

function problemWith(name: Peer, mayBeMissing: boolean): string | undefined {
  const version = manifestOf(name)?.version;
  if (version === undefined)
    return mayBeMissing || resolves(name) ? undefined : `${name} is not installed`;
  if (isOlder(version, OLDEST[name]))
    return `${name} ${version} is too old (${OLDEST[name]} or later is needed)`;
  const fault = BROKEN[`${name}@${version}`];
  return fault && `${name} ${version} is known to be broken (${fault})`;
}

/** Says at once what is wrong with each peer, with the command that mends them all. */
export function needPeers(
  feature: string,
  names: readonly Peer[],
  { mayBeMissing = false } = {},
): void {
  // A bundle carries its packages inside it, without their manifests.
  if (bundleFile() !== undefined) return;
  const problems = names.map((name) => problemWith(name, mayBeMissing));
  const wanted = names.filter((_, index) => problems[index]);
  if (wanted.length > 0) {
    throw new Error(
      `${feature}: ${problems.filter(Boolean).join('; ')}. Run: ${installCommand(wanted)}`,
    );
  }
}

/**
 * Throw it from a `catch` around the peer's `require`. A bundler then includes the peer if it is
 * installed, and does not fail the build if it is not.
 */
export function peerNotLoaded(name: Peer, cause: unknown): Error {
  const [reason] = String(isRecord(cause) ? cause.message : cause).split('\n');
  return new Error(`${whyNotLoaded(name)} Loading it failed with: ${reason ?? ''}`, { cause });
}

/** The Node version that the installed peer asks for, if this one is older. */
export function needsLaterNode(name: Peer): string | undefined {
  const range = bundleFile() === undefined ? manifestOf(name)?.engines?.node : undefined;
  // The first version in a range is its lowest.
  const needed = /\d[\d.]*\d|\d/.exec(range ?? '')?.[0];
  return needed !== undefined && isOlder(process.versions.node, needed) ? needed : undefined;
}

function whyNotLoaded(name: Peer): string {
  const manifest = bundleFile() === undefined ? manifestOf(name) : undefined;
  if (!manifest)
    return `${name} cannot be loaded. If it is missing, run "${installCommand([name])}".`;
  const installed = `${name} ${manifest.version} is installed`;
  const needed = needsLaterNode(name);
  if (needed === undefined) return `${installed}, but cannot be loaded.`;
  const older = `npm install ${name}@${ADVISED[name] ?? OLDEST[name]}`;
  return `${installed}, but needs Node ${needed} or later, and this is Node ${process.versions.node}. Upgrade Node, or run "${older}".`;
}
