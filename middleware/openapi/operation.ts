import { statusText } from '../../lib/errors/http-error';
import type { JsonSchema } from '../../lib/validation/json-schema/combine';
import type { GuardDescription } from '../request/descriptions';
import { notesIn } from './documented';
import { bodyOf, convert, parametersOf, type Place, type Writing } from './inputs';
import { authAnswerOf, errorContent } from './own-schemas';
import { guardsOf } from './route-table';
import { needsInWords, type Requirement } from './security';

export interface Operation {
  operationId: string;
  summary?: string;
  description?: string;
  tags?: string[];
  parameters?: object[];
  requestBody?: object;
  responses: Record<string, object>;
  security?: Requirement[];
}

const asJson = (schema: JsonSchema): object => ({ content: { 'application/json': { schema } } });

export function operationOf(place: Place, writing: Writing): Operation {
  const { route, operationId } = place;
  const own = route.before.findLast(({ authRoute }) => authRoute)?.authRoute;
  const {
    summary = own?.summary,
    description,
    tags = own && ['auth'],
    ...notes
  } = notesIn(route.before);
  const guards = guardsOf(route);
  const security = writing.security.requirements(route.before, guards);
  const words = [description, ...needsInWords(guards)].filter(Boolean).join('\n\n');
  const parameters = parametersOf(place, writing);
  const requestBody = bodyOf(own, place, writing);
  const answer = own
    ? authAnswerOf(own, writing.components)
    : notes.returns &&
      convert(notes.returns, { direction: 'output', source: 'json' }, place, writing);
  const status = own ? (own.status ?? (answer ? 200 : 204)) : (notes.status ?? 200);
  const responses: Record<string, object> = {
    [status]: { description: statusText(status), ...(answer && asJson(answer)) },
    ...failuresOf(place, guards, requestBody !== undefined, writing),
  };
  for (const [other, description] of Object.entries(notes.responses ?? {})) {
    const content = Number(other) >= 400 ? errorContent(writing.components) : undefined;
    responses[other] = { ...(responses[other] ?? { content }), description };
  }

  return {
    operationId,
    ...(summary && { summary }),
    ...(words && { description: words }),
    ...(tags && { tags }),
    ...(parameters.length > 0 && { parameters }),
    ...(requestBody && { requestBody }),
    responses,
    // An empty list says "open", which a guard behind an unknown scheme is not.
    ...((guards.length === 0 || security.length > 0) && { security }),
  };
}

function failuresOf(
  { route, method }: Place,
  guards: readonly GuardDescription[],
  hasBody: boolean,
  writing: Writing,
): Record<string, object> {
  const { before } = route;
  const own = before.findLast(({ authRoute }) => authRoute)?.authRoute;
  const isWrite = !/^(GET|HEAD|OPTIONS)$/.test(method);
  const usesCookie = before.some(({ scheme }) =>
    scheme?.places.some((place) => place.in === 'cookie'),
  );
  const validates = before.some(({ inputs }) => inputs);
  const statuses = [
    ...(validates || own?.fields ? [400] : []),
    ...(guards.length > 0 ||
    own?.gives === 'user' ||
    own?.gives === 'login' ||
    own?.gives === 'tokens'
      ? [401]
      : []),
    // A write from another origin is refused.
    ...(isWrite && (usesCookie || own) ? [403] : []),
    ...guards.flatMap((guard) => guard.statuses ?? []),
    ...(own && isWrite ? [...(own.path.includes(':') ? [404] : []), 409, 429] : []),
    ...(hasBody ? [413] : []),
  ];
  const isFiltered = writing.hasErrorFilter || before.some(({ hasErrorFilter }) => hasErrorFilter);
  return Object.fromEntries(
    statuses.map((status) => [
      status,
      status === 400 && isFiltered
        ? {
            description:
              "The input is not valid. The app's own filter chooses the body, and may choose another status.",
          }
        : { description: statusText(status), content: errorContent(writing.components) },
    ]),
  );
}
