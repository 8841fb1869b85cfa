/** The script gives it a random value, and each login removes it. While it is unchanged, so is the user. */
export const SAME_LOGIN = 'gatehouse.page';

/** `?<path>` while the script sends a form there. A guard that refuses the form replaces it with the login URL. */
export const HELD_FORM = 'gatehouse.held';
