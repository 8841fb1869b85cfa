// pg reads a URL's TLS parameters more strictly than psql does, and its errors name none of them.

const SYSTEM_ROOTS = /(?<=[?&])sslrootcert=system(?=&|$)/;

/** To psql, `sslrootcert=system` means the usual authorities and a full check. pg would look for a file of that name. */
export const withSystemRoots = (url: string): string =>
  url.replace(
    SYSTEM_ROOTS,
    /[?&]sslmode=/.test(url) && !/[?&]uselibpqcompat=/.test(url) ? '' : 'sslmode=verify-full',
  );

const ADVICE: readonly [symptom: RegExp, advice: string][] = [
  [
    /SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)/,
    `Its certificate is from an authority that Node does not know. Download your host's CA file, and write ?sslmode=verify-full&sslrootcert=/path/to/ca.pem in the URL. With sslmode=no-verify it is encrypted but not checked, as with psql's sslmode=require.`,
  ],
  [
    /ERR_TLS_CERT_ALTNAME/,
    `Its certificate is for another host name. Use that name in the URL, or write ?uselibpqcompat=true&sslmode=verify-ca beside sslrootcert.`,
  ],
  [
    /CERT_HAS_EXPIRED|CERT_NOT_YET_VALID/,
    'Check the clock, and give sslrootcert the latest CA file of your host.',
  ],
  [/does not support SSL/, 'If the network is your own, write sslmode=disable in the URL.'],
  [
    /no encryption|SSL off|insecure|SSL.*required/i,
    'If it takes only TLS, write sslmode=verify-full in the URL.',
  ],
  [/^(ENOENT|EACCES|EISDIR).*(open|read)/, 'Check the paths in sslrootcert, sslcert and sslkey.'],
];

export const tlsAdviceFor = ({ code, message }: NodeJS.ErrnoException): string | undefined =>
  ADVICE.find(([symptom]) => symptom.test(`${String(code)} ${message}`))?.[1];
