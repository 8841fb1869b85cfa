// `npm test` leaves these to `npm run test:slow`, so that it stays within five minutes.
module.exports = [
  'package/{git-install,tarball,tutorial}',
  'browser/{other-browsers,oidc,saml,simplesamlphp}',
  '**/{outages,floods,soak}',
].map((name) => `<rootDir>/test/${name}.test.ts`);
