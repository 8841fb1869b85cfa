import { cookiePackage } from '../packages';

/** The header is parsed only if it can hold that cookie. */
export function cookieIn(cookieHeader: string | undefined, name: string): string | undefined {
  return cookieHeader?.includes(name) ? cookiePackage().parse(cookieHeader)[name] : undefined;
}

/** Every cookie in the header. A name can come twice, from cookies with other paths or domains. */
export function cookiePairs(cookieHeader = ''): [name: string, value: string][] {
  const { parse } = cookiePackage();
  return cookieHeader
    .split(';')
    .flatMap((pair) => Object.entries(parse(pair.trim())) as [string, string][]);
}
