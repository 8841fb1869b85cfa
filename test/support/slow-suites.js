// `npm test` leaves these to `npm run test:slow`, so that it stays within five minutes.
module.exports = [
  'package/.*',
  'browser/.*',
  '.*/(outages|floods|soak|accounts-crash|generated-keys)',
  '.*-property',
  'samples/(taskboard|oidc-login)',
  'lib/accounts/(whole-changes|one-step)',
  'lib/sql/migrate',
  'ecosystem/(express-session|esbuild)',
  'released/(names|program)',
  '.*/(mongo-store|databases)',
].map((name) => `/test/${name}\\.test\\.ts$`);
