import {
  ACCENT,
  BACKGROUND,
  DARK,
  ERROR,
  FONT,
  LIGHT,
  MUTED,
  ON_ACCENT,
  RADIUS,
  TEXT,
} from '../client/dialog/palette';

/** The overlay's palette, under the names that pages.css uses. */
export const PAGE_VARIABLES = [
  `.gatehouse-page,.gatehouse-body{${LIGHT};--gh-background:${BACKGROUND};--gh-text:${TEXT};--gh-muted:${MUTED};`,
  `--gh-accent:${ACCENT};--gh-on-accent:${ON_ACCENT};--gh-error:${ERROR};--gh-radius:${RADIUS};--gh-font:${FONT}}`,
  `@media(prefers-color-scheme:dark){.gatehouse-page,.gatehouse-body{${DARK}}}`,
].join('');
