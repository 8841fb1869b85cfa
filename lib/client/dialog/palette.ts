// The CSS variables that the overlay and the pages share, each with its default.
export const LIGHT = '--b:#fff;--t:#1c2026;--m:#59616c;--a:#2457c5;--o:#fff;--e:#b3261e';
export const DARK = '--b:#1f2329;--t:#eceff3;--m:#a5adb8;--a:#9bb8ff;--o:#0e1b38;--e:#ffaba3';
export const BACKGROUND = 'var(--gatehouse-background,var(--b))';
export const TEXT = 'var(--gatehouse-text,var(--t))';
export const MUTED = 'var(--gatehouse-muted,var(--m))';
export const ACCENT = 'var(--gatehouse-accent,var(--a))';
export const ON_ACCENT = 'var(--gatehouse-on-accent,var(--o))';
export const ERROR = 'var(--gatehouse-error,var(--e))';
export const RADIUS = 'var(--gatehouse-radius,8px)';
export const FONT = 'var(--gatehouse-font,system-ui,sans-serif)';
