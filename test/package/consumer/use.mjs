import assert from 'node:assert';
import { createRequire } from 'node:module';

// Each name that `require` gives must import by name too, and be the very same thing.
const require = createRequire(import.meta.url);
let names = 0;
for (const entry of ['', '/errors', '/validation', '/client', '/passport', '/oidc', '/saml']) {
  const imported = await import(`express-gatehouse${entry}`);
  for (const [name, value] of Object.entries(require(`express-gatehouse${entry}`))) {
    assert.strictEqual(imported[name], value, name);
    names++;
  }
}
console.log(`${names} names`);
