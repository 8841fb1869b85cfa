import { readFileSync } from 'node:fs';
import { bundleFile } from '../bundle';
import { setupError } from '../options/check';
import { isRecord, once } from '../values';
import type { DtoClass } from './nested-type';

export interface Discriminator {
  readonly property: string;
  readonly subTypes: readonly { readonly name: string; readonly value: DtoClass }[];
}

export interface TypeFunctionOptions {
  readonly newObject: object;
  readonly object: object;
  readonly property: string;
}

export type TypeFunction = (options: TypeFunctionOptions) => unknown;

type TransformFn = (parameters: {
  value: unknown;
  key: string;
  obj: object;
  type: number;
  options: object;
}) => unknown;

/** The options of `@Expose` and `@Transform` that say when they apply. */
export interface Scope {
  readonly groups?: readonly string[];
  readonly since?: number;
  readonly until?: number;
}

/** The part of class-transformer's registry that we read. It has no public accessor. */
export interface Registry {
  findTypeMetadata(
    target: DtoClass,
    property: string,
  ):
    | {
        typeFunction?: TypeFunction;
        reflectedType?: unknown;
        options?: { discriminator?: Discriminator; keepDiscriminatorProperty?: boolean };
      }
    | undefined;
  findTransformMetadatas(
    target: DtoClass,
    property: string,
    direction: number,
  ): { transformFn: TransformFn; options?: Scope }[];
  findExposeMetadata(
    target: DtoClass,
    property: string,
  ): { options?: Scope & { name?: string } } | undefined;
  getExposedProperties(target: DtoClass, direction: number): string[];
  getExcludedProperties(target: DtoClass, direction: number): string[];
  getStrategy(target: DtoClass): string;
  readonly _typeMetadatas: DecoratorTable;
  readonly _transformMetadatas: DecoratorTable;
  readonly _exposeMetadatas: DecoratorTable;
  readonly _excludeMetadatas: DecoratorTable;
}

/** By class and then by property; a flat list in the oldest versions. */
export type DecoratorTable =
  Map<unknown, Map<string | undefined, unknown>> | { target: unknown; propertyName?: string }[];

export interface TransformerCopy {
  readonly registry: Registry;
  /** Before 0.4, `@Transform` takes other arguments. */
  readonly isTooOld: boolean;
}

/** Each copy has this assignment once, and a minifier keeps the name. */
const REGISTRY_IN_SOURCE = /\._transformMetadatas\s*=[^=]/g;

/**
 * Every copy of class-transformer in this process. A decorator leaves no mark on its class, only in
 * the registry of the copy that it came from, so a copy that we missed would be ignored in silence.
 */
export function transformerCopies(): TransformerCopy[] {
  const copies = new Map(importable().map((registry) => [registry, { registry, isTooOld: false }]));
  // An ESM bundle's stand-in for `require` may have no cache.
  const loaded = (require as Partial<NodeJS.Require>).cache ?? {};
  for (const file of Object.keys(loaded)) {
    const registry = file.endsWith('storage.js') && registryIn(loaded[file]?.exports);
    if (registry) copies.set(registry, { registry, isTooOld: !/cjs.storage\.js$/.test(file) });
  }
  return [...copies.values()];
}

function registryIn(exported: unknown): Registry | undefined {
  const storage = isRecord(exported) && exported.defaultMetadataStorage;
  const isRegistry = isRecord(storage) && typeof storage.findTransformMetadatas === 'function';
  return isRegistry ? (storage as unknown as Registry) : undefined;
}

const importable = once((): Registry[] => {
  const bundle = bundleFile();
  const builds: unknown[] = [];
  try {
    builds.push(require('class-transformer/cjs/storage'));
    // A bundler may give the app this build instead.
    if (bundle !== undefined) builds.push(require('class-transformer/esm5/storage'));
  } catch {
    // It is optional, and a copy that is in use all the same is found by the other two searches.
  }
  for (const file of new Set([bundle, process.argv[1]]))
    refuseHiddenCopies(file, file === bundle ? builds.length : 0);
  return builds.flatMap((build) => registryIn(build) ?? []);
});

/** A bundle keeps its modules to itself, so only its text shows how many copies it holds. */
function refuseHiddenCopies(file: string | undefined, reachable: number): void {
  let source: string;
  try {
    source = readFileSync(file ?? '', 'latin1');
  } catch {
    return;
  }
  if ((source.match(REGISTRY_IN_SOURCE)?.length ?? 0) <= reachable) return;
  throw setupError(
    'schemaOf',
    "this bundle holds a copy of class-transformer that express-gatehouse cannot reach, so that copy's @Exclude and @Transform would be ignored. Keep the package out of the bundle: with esbuild, add --external:class-transformer.",
  );
}
