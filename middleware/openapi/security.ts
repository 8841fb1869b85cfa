import type { CredentialPlace } from '../../lib/schemes/scheme';
import { pascalCase } from '../../lib/values';
import type { Description, GuardDescription } from '../request/descriptions';

type Scheme = NonNullable<Description['scheme']>;
export type Requirement = Record<string, string[]>;

/** Every way to take one of each list. */
const combinations = <T>(choices: readonly (readonly T[])[]): T[][] =>
  choices.reduce<T[][]>(
    (heads, choice) => heads.flatMap((head) => choice.map((each) => [...head, each])),
    [[]],
  );

function definitionOf(scheme: string, place: CredentialPlace): [name: string, definition: object] {
  const word = place.name.toLowerCase();
  if (place.in !== 'authorization') {
    const prefixed = place.in === 'cookie' && place.name.startsWith('gatehouse.');
    const note = prefixed && {
      description: 'A login sets it. Over HTTPS its name starts with __Host-.',
    };
    const name =
      scheme === 'jwtBearer' || scheme === 'opaqueBearer' ? `token${pascalCase(place.in)}` : scheme;
    return [name, { type: 'apiKey', in: place.in, name: place.name, ...note }];
  }
  if (word === 'basic') return ['basic', { type: 'http', scheme: word }];
  if (word !== 'bearer')
    return [
      `${word}Authorization`,
      {
        type: 'apiKey',
        in: 'header',
        name: 'Authorization',
        description: `Write "${place.name} " before the token.`,
      },
    ];
  return scheme === 'jwtBearer'
    ? ['bearer', { type: 'http', scheme: word, bearerFormat: 'JWT' }]
    : [scheme === 'apiKey' ? 'apiKeyAsBearer' : 'opaqueBearer', { type: 'http', scheme: word }];
}

export class SecuritySchemes {
  readonly definitions: Record<string, object> = {};

  /** The alternatives by which a request gets past these guards, with the roles and scopes that it needs. */
  requirements(before: readonly Description[], guards: readonly GuardDescription[]): Requirement[] {
    if (guards.length === 0) return [];
    const all = before.flatMap(({ scheme }) => scheme ?? []);
    const required = all.filter(({ isOptional }) => !isOptional);
    const tokens = all.filter(({ name }) => name !== 'session');
    // Of several realms, the last one counts. Scopes come with tokens and keys.
    const session = all.findLast(({ name }) => name === 'session');
    const needsScope = tokens.length > 0 && guards.some(({ needs }) => needs?.kind === 'scope');
    const isOurs = before.some(({ authRoute }) => authRoute);
    const optional = [
      ...(session && !needsScope ? [session] : []),
      ...tokens.filter(({ name }) => !isOurs || name === 'jwtBearer'),
    ];
    const choices =
      required.length > 0
        ? required.map((scheme) => this.namesOf(scheme))
        : [optional.flatMap((scheme) => this.namesOf(scheme))];

    const rights = combinations(
      guards.flatMap(({ needs }) =>
        needs ? [needs.isAnyOf ? needs.names.map((name) => [name]) : [needs.names]] : [],
      ),
    );
    const alternatives = combinations(choices).flatMap((names) =>
      rights.map((held) =>
        Object.fromEntries(names.map((name) => [name, [...new Set(held.flat())]])),
      ),
    );
    return [...new Map(alternatives.map((each) => [JSON.stringify(each), each])).values()];
  }

  private namesOf({ name: scheme, places }: Scheme): string[] {
    return places.map((place) => {
      const [given, definition] = definitionOf(scheme, place);
      const wanted = given.replace(/[^\w.-]/g, '_');
      const isFree = (name: string): boolean =>
        JSON.stringify(this.definitions[name] ?? definition) === JSON.stringify(definition);
      let name = wanted;
      for (let n = 2; !isFree(name); n++) name = `${wanted}${n}`;
      this.definitions[name] = definition;
      return name;
    });
  }
}

/** OpenAPI lists roles and scopes alike, and its explorers show neither. */
export const needsInWords = (guards: readonly GuardDescription[]): string[] =>
  guards.flatMap(({ name, needs, words }) => {
    if (words) return words;
    if (needs)
      return `Needs the ${needs.kind} ${needs.names.join(needs.isAnyOf ? ' or ' : ' and ')}.`;
    return name === 'requireRecentLogin' ? 'Needs a recent login.' : [];
  });
