// npm run bench [-- name ...]
import { cpus } from 'node:os';
import { accounts, soak } from './accounts';
import { validation } from './dtos';
import { openapi } from './openapi';
import { passwords } from './passwords';
import { scale } from './scale';
import { search } from './search';
import { sessions } from './sessions';
import { tokens } from './tokens';

const SUITES = { tokens, sessions, accounts, validation, scale, search, passwords, openapi, soak };

async function main(names) {
  if (names.some((name) => !Object.hasOwn(SUITES, name))) {
    throw new Error(`The suites are: ${Object.keys(SUITES).join(', ')}`);
  }
  console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0].model}`);
  for (const name of names.length > 0 ? names : Object.keys(SUITES)) await SUITES[name]();
}

main(process.argv.slice(2)).catch((error) => {
  console.error(error.message);
  process.exit(1);
});
