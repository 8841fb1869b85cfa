export const CHANNEL = 'gatehouse';

export const here = (): string => location.pathname + location.search + location.hash;

/** What this tab has noted under that name. `null` forgets it. A frame or a strict browser may forbid the storage. */
export function noted(name: string, value?: string | null): string | null {
  try {
    if (value) sessionStorage.setItem(CHANNEL + name, value);
    if (value === null) sessionStorage.removeItem(CHANNEL + name);
    return sessionStorage.getItem(CHANNEL + name);
  } catch {
    return null;
  }
}

/** Whose pages this tab has shown. */
export const rememberedUser = (userId?: string | null): string | null => noted('', userId);

/** Gives the cookie's value; with `value`, it sets it first. A sandboxed frame has no cookies. */
export function cookie(name: string, value?: string): string | undefined {
  try {
    if (value) document.cookie = `${name}=${value};path=/;samesite=lax`;
    return `; ${document.cookie}`.split(`; ${name}=`)[1]?.split(';')[0];
  } catch {
    return undefined;
  }
}

export const arrival = (): PerformanceNavigationTiming | undefined =>
  performance.getEntriesByType('navigation')[0] as PerformanceNavigationTiming | undefined;

/** Calls back when the page is shown again by Back or Forward, from either of the browser's caches. */
export function onRestored(listener: () => void): void {
  if (arrival()?.type === 'back_forward') listener();
  addEventListener('pageshow', ({ persisted }) => persisted && listener());
}

export function onReturn(listener: () => void): void {
  for (const type of ['focus', 'visibilitychange'])
    addEventListener(type, () => document.hidden || listener());
}
