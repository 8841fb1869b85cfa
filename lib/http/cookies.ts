import { cookiePackage } from '../packages';

/** The header is parsed only if it can hold that cookie. */
export function cookieIn(cookieHeader: string | undefined, name: string): string | undefined {
  return cookieHeader?.includes(name) ? cookiePackage().parse(cookieHeader)[name] : undefined;
}
