// In this order, since each browser also claims to be those after it.
const BROWSERS = {
  Edge: /Edg/,
  Opera: /OPR/,
  Firefox: /Firefox|FxiOS/,
  Chrome: /Chrome|CriOS/,
  Safari: /Safari/,
};
const SYSTEMS = {
  iPhone: /iPhone/,
  iPad: /iPad/,
  Android: /Android/,
  Windows: /Windows/,
  macOS: /Mac OS/,
  Linux: /Linux/,
};

/** Such as "Firefox, Linux". It is empty for what is no known browser. */
export const deviceName = (userAgent = ''): string =>
  [BROWSERS, SYSTEMS]
    .flatMap((names) => Object.entries(names).find(([, mark]) => mark.test(userAgent))?.[0] ?? [])
    .join(', ');
