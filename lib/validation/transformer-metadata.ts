import { setupError } from '../options/check';
import type { DtoClass } from './nested-type';
import type {
  DecoratorTable,
  Discriminator,
  Registry,
  Scope,
  TransformerCopy,
  TypeFunction,
} from './transformer-copies';

/** Which decorators apply. Without `groups`, those of every group do. */
export interface Selection {
  readonly groups: string[] | undefined;
  readonly version: number | undefined;
}

/** What `@Type`, `@Transform`, `@Expose` and `@Exclude` say about reading one property. */
export interface TransformerHints {
  readonly type?: TypeFunction;
  /** The compiler's record of the type, which NestJS's `PartialType` passes on only here. */
  readonly designType?: unknown;
  readonly discriminator?: Discriminator;
  readonly keepsDiscriminator?: boolean;
  readonly transform?: (value: unknown, input: object) => unknown;
  readonly name?: string;
  readonly isExposed: boolean;
  readonly isExcluded: boolean;
  /** Every group that the decorators name. */
  readonly groups: readonly string[];
}

const PLAIN_TO_CLASS = 0;

/** A class may inherit from one that another copy decorated, so each copy is asked. */
export function transformerHints(
  copies: readonly TransformerCopy[],
  Dto: DtoClass,
  key: string,
  selection: Selection,
): TransformerHints {
  const registries = copies.map(({ registry }) => registry);
  const [typed] = registries.flatMap((each) => each.findTypeMetadata(Dto, key) ?? []);
  const [exposed] = registries.flatMap((each) => each.findExposeMetadata(Dto, key) ?? []);
  const isExposed = registries.some((each) =>
    each.getExposedProperties(Dto, PLAIN_TO_CLASS).includes(key),
  );
  const allSteps = copies.flatMap((copy) => transformsIn(copy, Dto, key));
  const steps = allSteps.filter(({ options }) => isSelected(options, selection));
  const transform = (raw: unknown, obj: object): unknown =>
    steps.reduce(
      (value, { transformFn }) =>
        transformFn({ value, key, obj, type: PLAIN_TO_CLASS, options: selection }),
      raw,
    );

  return {
    type: typed && (typed.typeFunction ?? (() => typed.reflectedType)),
    designType: typed?.reflectedType,
    discriminator: typed?.options?.discriminator,
    keepsDiscriminator: typed?.options?.keepDiscriminatorProperty,
    transform: steps.length > 0 ? transform : undefined,
    name: isExposed ? exposed?.options?.name : undefined,
    isExposed,
    isExcluded:
      registries.some((each) => each.getExcludedProperties(Dto, PLAIN_TO_CLASS).includes(key)) ||
      !isSelected(exposed?.options, selection) ||
      (!isExposed && excludesAll(copies, Dto)),
    groups: [exposed, ...allSteps].flatMap((decorator) => decorator?.options?.groups ?? []),
  };
}

export function excludesAll(copies: readonly TransformerCopy[], Dto: DtoClass): boolean {
  return copies.some(({ registry }) => registry.getStrategy(Dto) === 'excludeAll');
}

/** The properties that have one of class-transformer's decorators, inherited ones included. */
export function transformedProperties(copies: readonly TransformerCopy[], Dto: DtoClass): string[] {
  const isAncestor = (target: unknown): boolean =>
    typeof target === 'function' && (target === Dto || Dto.prototype instanceof target);
  const propertiesIn = (table: DecoratorTable): (string | undefined)[] =>
    Array.isArray(table)
      ? table.filter(({ target }) => isAncestor(target)).map(({ propertyName }) => propertyName)
      : [...table].flatMap(([target, byName]) => (isAncestor(target) ? [...byName.keys()] : []));
  return copies
    .flatMap(({ registry }) => [
      registry._typeMetadatas,
      registry._transformMetadatas,
      registry._exposeMetadatas,
      registry._excludeMetadatas,
    ])
    .flatMap(propertiesIn)
    .filter((property) => property !== undefined);
}

function transformsIn(
  { registry, isTooOld }: TransformerCopy,
  Dto: DtoClass,
  key: string,
): ReturnType<Registry['findTransformMetadatas']> {
  const steps = registry.findTransformMetadatas(Dto, key, PLAIN_TO_CLASS);
  if (!isTooOld || steps.length === 0) return steps;
  throw setupError(
    'schemaOf',
    `the @Transform on ${Dto.name}.${key} needs class-transformer 0.4 or later. Run: npm install class-transformer@latest, and write @Transform(({ value }) => ...).`,
  );
}

function isSelected(scope: Scope | undefined, selection: Selection): boolean {
  const { groups = [], since, until } = scope ?? {};
  const { groups: active = groups, version } = selection;
  if (groups.length > 0 && !groups.some((group) => active.includes(group))) return false;
  return version === undefined || ((!since || version >= since) && (!until || version < until));
}
