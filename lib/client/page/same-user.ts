// A page that was drawn for one user must not write as the next one.
import { SAME_LOGIN } from '../cookie-names';
import { cookie, here, noted } from './tab';

const WHY = '.switched';

export interface SameUser {
  /** Call it just before asking who is signed in, and its result if that is the page's user. */
  readonly checking: (setsCookie?: boolean) => () => void;
  /** False once anyone may have logged in since then. */
  readonly isSure: () => boolean;
}

export function sameUser(): SameUser {
  let mark: string | undefined;
  return {
    checking(setsCookie) {
      const before =
        cookie(SAME_LOGIN) ?? (setsCookie ? cookie(SAME_LOGIN, String(Math.random())) : undefined);
      return () => (mark = before);
    },
    isSure: () => mark !== undefined && mark === cookie(SAME_LOGIN),
  };
}

/** The next page says why. */
export function reloadForOther(): void {
  noted(WHY, '1');
  location.reload();
}

export const wasForOther = (): boolean => Boolean(noted(WHY)) && !noted(WHY, null);

/** Who has typed into this entry of the history. Back puts that text into whoever's page it then loads. */
export function typist(userId?: string | null): string | null {
  const { navigation } = window as { navigation?: { currentEntry?: { key: string } | null } };
  return noted(navigation?.currentEntry?.key ?? here(), userId);
}
