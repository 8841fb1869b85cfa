export const CHANNEL = 'gatehouse';

export const here = (): string => location.pathname + location.search + location.hash;

/** Whose pages this tab has shown. A frame or a strict browser may forbid the storage. */
export function rememberedUser(userId?: string | null): string | null {
  try {
    if (userId) sessionStorage.setItem(CHANNEL, userId);
    if (userId === null) sessionStorage.removeItem(CHANNEL);
    return sessionStorage.getItem(CHANNEL);
  } catch {
    return null;
  }
}

/** Calls back when the page is shown again by Back or Forward, from either of the browser's caches. */
export function onRestored(listener: () => void): void {
  const [entry] = performance.getEntriesByType('navigation') as PerformanceNavigationTiming[];
  if (entry?.type === 'back_forward') listener();
  addEventListener('pageshow', ({ persisted }) => persisted && listener());
}

export function onReturn(listener: () => void): void {
  for (const type of ['focus', 'visibilitychange'])
    addEventListener(type, () => document.hidden || listener());
}
