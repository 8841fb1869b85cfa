// The buttons that features add to the overlay, as `GET /methods` describes them.
import type { FeatureScript } from '../feature-script';

export interface StepField {
  readonly name: string;
  readonly label: string;
  readonly autocomplete: string;
  readonly type?: 'email' | 'tel' | 'password' | 'digits';
}

export interface FeatureStep {
  readonly path: string;
  readonly intro: string;
  readonly fields: readonly StepField[];
  readonly submit: string;
}

export interface FeatureButton {
  readonly name: string;
  readonly label: string;
  readonly steps?: readonly FeatureStep[];
  /** A path on the server that logs in. */
  readonly script: string | undefined;
  readonly texts: Readonly<Record<string, string>>;
  readonly errorTexts: Readonly<Partial<Record<string, string>>>;
}

/** By the feature's name. */
export type BundledScripts = Partial<Record<string, () => Promise<FeatureScript>>>;

/** Nothing if it cannot be loaded, or cannot work in this browser. */
export async function scriptOf(
  { name, script = '' }: FeatureButton,
  bundled: BundledScripts,
  origin = '',
): Promise<FeatureScript | undefined> {
  try {
    const loaded = await (bundled[name]?.() ??
      (import(
        /* webpackIgnore: true */ /* @vite-ignore */ origin + script
      ) as Promise<FeatureScript>));
    return loaded.isAvailable?.() === false ? undefined : loaded;
  } catch (error) {
    console.error(`gatehouse: the script of the feature "${name}" could not be loaded.`, error);
    return undefined;
  }
}
