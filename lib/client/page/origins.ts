let apiOrigin: string | undefined;

export const urlOf = (url: string | URL): URL => new URL(url, document.baseURI);
export const isSameOrigin = (url: string | URL): boolean => urlOf(url).origin === location.origin;

/** The page's origin, or that of the server which logs its user in. */
export function isOwnOrigin(url: string | URL): boolean {
  try {
    return isSameOrigin(url) || urlOf(url).origin === apiOrigin;
  } catch {
    return false;
  }
}

export function trustOrigin(origin: string): void {
  apiOrigin = origin;
}

/** The URL as the caller wrote it, unless the page has moved since and it now means another. */
export const stillMeaning = (written: string, meant: string): string =>
  urlOf(written).href === meant ? written : meant;
