import type { Me, Tokens } from '../client';
import type { PageAuth } from './page-options';

// On the window, so that a script tag and a bundled copy do not both patch the page.
const INSTALLED = Symbol.for('express-gatehouse.page');
const page = globalThis as { [INSTALLED]?: PageAuth };

export const installOnce = (start: () => PageAuth): PageAuth => (page[INSTALLED] ??= start());

export const installedOverlay = (): Promise<(Me & Tokens) | undefined> | undefined =>
  // Otherwise the overlay asks for a session alone.
  (page[INSTALLED]?.open as ((mode: 'tokens') => Promise<Me | undefined>) | undefined)?.('tokens');
