// What was typed into a field waits in the tab while its user logs in again.
// A strict browser may forbid the storage, and the field then starts empty.

const keyOf = (accountId: string, { name }: HTMLInputElement): string =>
  `gatehouse.draft.${accountId}.${name}`;

export function keepDraft(accountId: string, field: HTMLInputElement): void {
  try {
    sessionStorage.setItem(keyOf(accountId, field), field.value);
  } catch {
    // The login matters more than the draft.
  }
}

export function restoreDraft(accountId: string, field: HTMLInputElement): void {
  try {
    field.value ||= sessionStorage.getItem(keyOf(accountId, field)) ?? '';
    sessionStorage.removeItem(keyOf(accountId, field));
  } catch {
    // Nothing could be kept either.
  }
}
