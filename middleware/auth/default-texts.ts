import { CORE_TEXTS, type CoreTexts } from '../../lib/pages/texts';
import { TEXTS, type FIRST_TEXTS } from './features/passkeys/texts';

/** Every text that a person reads: in the overlay, on the pages and in the mails. `{name}` is filled in. */
export const DEFAULT_TEXTS = { ...CORE_TEXTS, ...TEXTS };

export type PageTexts = CoreTexts & typeof FIRST_TEXTS & Partial<typeof TEXTS>;
