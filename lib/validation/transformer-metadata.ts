import { setupError } from '../options/check';
import type { DtoClass } from './nested-type';
import type { Direction, Discriminator, Registry, TransformerCopy } from './transformer-copies';

/** What `@Type`, `@Transform`, `@Expose` and `@Exclude` say about reading one property. */
export interface TransformerHints {
  readonly type?: () => unknown;
  readonly discriminator?: Discriminator;
  readonly transform?: (value: unknown, input: object) => unknown;
  readonly name?: string;
  readonly isExposed?: boolean;
  readonly isExcluded?: boolean;
}

const PLAIN_TO_CLASS = 0;

function appliesToInput(decorator: { options?: Direction } | undefined): boolean {
  return (
    decorator !== undefined &&
    (!decorator.options?.toPlainOnly || decorator.options.toClassOnly === true)
  );
}

/** A class may inherit from one that another copy decorated, so each copy is asked. */
export function transformerHints(
  copies: readonly TransformerCopy[],
  Dto: DtoClass,
  key: string,
): TransformerHints {
  const all = copies.map(({ registry, isTooOld }) => {
    const decorators = decoratorsIn(registry, Dto, key);
    if (isTooOld && decorators.steps.length > 0) {
      throw setupError(
        'schemaOf',
        `the @Transform on ${Dto.name}.${key} needs class-transformer 0.4 or later. Run: npm install class-transformer@latest, and write @Transform(({ value }) => ...).`,
      );
    }
    return decorators;
  });
  const typed = all.find((each) => each.typed)?.typed;
  const exposed = all.find((each) => each.exposed)?.exposed;
  const isExposed = appliesToInput(exposed);
  const steps = all.flatMap((each) => each.steps);
  const transform = (raw: unknown, obj: object): unknown =>
    steps.reduce(
      (value, { transformFn }) =>
        transformFn({ value, key, obj, type: PLAIN_TO_CLASS, options: {} }),
      raw,
    );

  return {
    type: typed?.typeFunction,
    discriminator: typed?.options?.discriminator,
    transform: steps.length > 0 ? transform : undefined,
    name: isExposed ? exposed?.options?.name : undefined,
    isExposed,
    isExcluded: all.some((each) => each.isExcluded || (!isExposed && each.excludesAll)),
  };
}

interface PropertyDecorators {
  readonly typed: ReturnType<Registry['findTypeMetadata']>;
  readonly exposed: ReturnType<Registry['findExposeMetadata']>;
  readonly steps: ReturnType<Registry['findTransformMetadatas']>;
  readonly isExcluded: boolean;
  readonly excludesAll: boolean;
}

function decoratorsIn(registry: Registry, Dto: DtoClass, key: string): PropertyDecorators {
  return {
    typed: registry.findTypeMetadata(Dto, key),
    exposed: registry.findExposeMetadata(Dto, key),
    steps: registry.findTransformMetadatas(Dto, key, PLAIN_TO_CLASS),
    isExcluded: appliesToInput(registry.findExcludeMetadata(Dto, key)),
    excludesAll: registry.getStrategy(Dto) === 'excludeAll',
  };
}
