// Installs and builds whatever is missing or stale, so that `npm start` and `npm test` each work
// as the first command in a fresh clone.
const { execFileSync, execSync } = require('node:child_process');
const { createHash } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');

process.chdir(path.join(__dirname, '..'));

const STAMP = 'dist/.sources';
// `npm pack` prints the tarball's name on stdout, so tools report on stderr.
const toStderr = { stdio: ['ignore', 2, 2] };

function installMissing() {
  const { dependencies, devDependencies } = JSON.parse(fs.readFileSync('package.json', 'utf8'));
  const names = Object.keys({ ...dependencies, ...devDependencies });
  if (names.every((name) => fs.existsSync(`node_modules/${name}/package.json`))) return;
  // Without --ignore-scripts, the install would run this file again as `prepare`.
  execSync('npm ci --include=dev --ignore-scripts', toStderr);
}

function digestOfSources() {
  const sources = ['lib', 'middleware'].flatMap((folder) =>
    fs.readdirSync(folder, { recursive: true }).map((name) => path.join(folder, name)),
  );
  const digest = createHash('sha256');
  for (const file of [...sources.sort(), 'package.json', 'tsconfig.json', __filename]) {
    if (fs.statSync(file).isFile())
      digest.update(path.basename(file)).update(fs.readFileSync(file));
  }
  return digest.digest('hex');
}

/** Jest before 28 reads no "exports", and before 27 knows no `node:` prefix. */
function supportOldResolvers() {
  for (const [entry, target] of Object.entries(require('../package.json').exports)) {
    if (entry !== '.' && target.default)
      fs.writeFileSync(`${entry}.js`, `module.exports = require('${target.default}');\n`);
  }
  for (const name of fs.readdirSync('dist', { recursive: true })) {
    if (!name.endsWith('.js')) continue;
    const file = path.join('dist', name);
    fs.writeFileSync(file, fs.readFileSync(file, 'utf8').replaceAll('require("node:', 'require("'));
  }
}

/** Properties that only lib/client/page knows. Shortening them keeps the script within its 12 kB. */
const PAGE_ONLY = `isReplayable staysHeld adopt replay askForLogin onLostWrite hasSessionEnded beforeReplay
  signedIn signedOut ticket isWrite isOver hasRenewed renewed renew holdsDead retrying isUsed onEnded
  isWarning loginId onDoomed announce asking isHidden withdraw onDone onSuccess opening isOwn stage
  mustRepeat onRefusal onReturn settle isActivity isNewLogin owner position cause checking isSure
  checked again hold fail sent answer views leave control note check ask warn`;

function bundle(entry, format, more) {
  const options = { bundle: true, minify: true, target: 'es2022', write: false, ...more };
  return require('esbuild').buildSync({ ...options, entryPoints: [entry], format }).outputFiles[0]
    .text;
}

function buildIfStale() {
  const digest = digestOfSources();
  if (fs.existsSync(STAMP) && fs.readFileSync(STAMP, 'utf8') === digest) return;
  fs.rmSync('dist', { recursive: true, force: true });
  const tsc = require.resolve('typescript/bin/tsc');
  execFileSync(process.execPath, [tsc, '-p', 'tsconfig.build.json'], toStderr);
  const { code: script } = require('terser').minify_sync(
    bundle('lib/client/page/script.ts', 'iife', {
      mangleProps: new RegExp(`^(${PAGE_ONLY.split(/\s+/).join('|')})$`),
    }),
    { ecma: 2022 },
  );
  const css = ['pages', 'cards']
    .map((name) => bundle(`lib/pages/${name}.css`, undefined, { target: 'safari15' }))
    .join('');
  const dialog = bundle('lib/client/dialog/index.ts', 'esm');
  const pages = bundle('lib/client/pages/script.ts', 'iife');
  const licence = fs.readFileSync('node_modules/@simplewebauthn/browser/LICENSE.md', 'utf8');
  const passkey = `/*! Includes @simplewebauthn/browser. ${licence}*/${bundle('middleware/auth/features/passkeys/browser.ts', 'esm')}`;
  fs.writeFileSync('dist/lib/client/dialog/passkey.mjs', passkey);
  fs.writeFileSync('dist/client.js', script);
  fs.writeFileSync('dist/client.json', JSON.stringify({ script, dialog, pages, passkey, css }));
  supportOldResolvers();
  fs.chmodSync('dist/lib/sql/command.js', 0o755);
  fs.writeFileSync(STAMP, digest);
}

try {
  installMissing();
  buildIfStale();
} catch (error) {
  console.error(error.message);
  process.exit(1);
}
