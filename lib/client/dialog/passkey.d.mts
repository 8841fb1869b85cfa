// The build writes the passkeys' script here, for a bundled page that may load none from the server.
import type { FeatureScript } from '../feature-script.js';

export const isAvailable: FeatureScript['isAvailable'];
export const logIn: FeatureScript['logIn'];
