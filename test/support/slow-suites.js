// `npm test` leaves these to `npm run test:slow`, so that it stays within five minutes.
module.exports = [
  'package/.*',
  'browser/(?!overlay).*',
  '.*/(outages|floods|soak|accounts-crash|generated-keys)',
  '.*-property',
  '.*/(mongo-store|databases)',
].map((name) => `/test/${name}\\.test\\.ts$`);
