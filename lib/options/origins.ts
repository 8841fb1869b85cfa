import { originIn } from '../http/local-url';
import { setupError, textList, type OneOrMany } from './check';

export function exactOrigins(
  owner: string,
  name: string,
  origins: OneOrMany<string> | undefined,
): Set<string> {
  return new Set(
    textList(owner, name, origins).map((text) => {
      const url = URL.canParse(text.trim()) ? new URL(text.trim()) : undefined;
      if (!url?.host || text.includes('*') || url.pathname.length > 1 || url.search !== '') {
        throw setupError(
          owner,
          `each of "${name}" must be one exact origin, such as 'https://app.example.com'.`,
        );
      }
      return originIn(url);
    }),
  );
}
