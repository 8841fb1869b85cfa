// What waits in the tab for the next page. A strict browser may forbid the storage, and it is then lost.

export function keep(name: string, value: string): void {
  try {
    sessionStorage.setItem(`gatehouse.draft.${name}`, value);
  } catch {
    // The page that follows matters more.
  }
}

export function take(name: string): string {
  try {
    const value = sessionStorage.getItem(`gatehouse.draft.${name}`) ?? '';
    sessionStorage.removeItem(`gatehouse.draft.${name}`);
    return value;
  } catch {
    return '';
  }
}
