// What is wrong with a feature is said at setup.
import { checkOptions, isText, setupError } from '../../lib/options/check';
import { comparablePath, sitePath } from '../../lib/options/paths';
import { CORE_TEXTS } from '../../lib/pages/texts';
import { isList } from '../../lib/values';
import type { Feature, FeatureParts } from './contract';
import type { AuthFeature } from './feature';
import { formPathOf } from './forms';

export const NAME = /^[a-z][a-z\d-]{0,39}$/;
const PATH = /^(\/(:[a-zA-Z]\w*|[\w.-]+))+$/;
const parsed = 'parsed';

export const ownerOf = ({ name }: Pick<Feature, 'name'>): string => `The feature "${name}"`;

export function checkedFeature(feature: Feature): Feature {
  if (typeof feature === 'function')
    throw setupError('features', 'one of them is a function. Call it, as in [emailLogin()].');
  const kinds = { name: 'string', texts: parsed, errorTexts: parsed, setup: 'function' } as const;
  checkOptions('defineFeature', feature, kinds, ['name', 'setup']);
  if (!NAME.test(feature.name))
    throw setupError('defineFeature', `"name" must be small letters, digits and hyphens.`);
  if (!Object.values(feature.texts ?? {}).every((text) => typeof text === 'string'))
    throw setupError(ownerOf(feature), 'each of its "texts" must be a string.');
  return feature;
}

export function checkParts(
  feature: Feature,
  parts: FeatureParts,
  texts: Readonly<Record<string, string>>,
): void {
  const owner = ownerOf(feature);
  if (!(parts as unknown) || parts instanceof Promise)
    throw setupError(owner, '"setup" must return its parts at once, as in ({ routes: [...] }).');
  checkOptions(owner, parts, {
    routes: parsed,
    pages: parsed,
    loginMethod: 'function',
    loginSection: 'function',
    autofill: 'string',
    overlayButton: parsed,
    accountSections: parsed,
    script: 'string',
  });
  const { routes = [], pages = [], accountSections = [], overlayButton } = parts;
  if (![routes, pages, accountSections].every(isList))
    throw setupError(owner, '"routes", "pages" and "accountSections" must be lists.');

  for (const route of routes) {
    const kinds = {
      method: 'string',
      path: 'string',
      summary: 'string',
      needs: 'string',
      role: 'string',
      fields: parsed,
      status: 'count',
      gives: 'string',
      isSecret: 'boolean',
      form: parsed,
      handle: 'function',
    } as const;
    checkOptions(`${owner}, route`, route, kinds, ['method', 'path', 'summary', 'handle']);
    const { method, path, needs = 'login', fields = [] } = route;
    if (!['get', 'post', 'patch', 'delete'].includes(method))
      throw setupError(owner, `a route's "method" must be 'get', 'post', 'patch' or 'delete'.`);
    if (!PATH.test(path))
      throw setupError(owner, `a route's "path" must look like '/badge' or '/badges/:id'.`);
    if (!['login', 'recent-login'].includes(needs))
      throw setupError(owner, `a route's "needs" must be 'login' or 'recent-login'.`);
    if (route.role && !route.needs) throw setupError(owner, `a route's "role" goes with "needs".`);
    if (!isList(fields) || !fields.every(isText))
      throw setupError(owner, `a route's "fields" must be a list of names.`);
  }
  for (const page of pages) {
    const kinds = {
      name: 'string',
      path: 'string',
      hasToken: 'boolean',
      draw: 'function',
    } as const;
    checkOptions(`${owner}, page`, page, kinds, ['name', 'path', 'draw']);
    sitePath(`${owner}, page`, 'path', page.path);
  }
  for (const section of accountSections) {
    const kinds = { id: 'string', position: 'count', title: 'string', draw: 'function' } as const;
    checkOptions(`${owner}, section`, section, kinds, ['id', 'position', 'title', 'draw']);
  }
  if (overlayButton) {
    const kinds = { label: 'string', steps: parsed } as const;
    checkOptions(`${owner}, overlayButton`, overlayButton, kinds, ['label']);
    if (!overlayButton.steps?.length && !parts.script)
      throw setupError(owner, '"overlayButton" needs "steps", or a "script" that exports logIn.');
    for (const step of overlayButton.steps ?? []) {
      const parts = { path: 'string', intro: 'string', fields: parsed, submit: 'string' } as const;
      checkOptions(`${owner}, step`, step, parts, ['path', 'intro', 'fields', 'submit']);
      if (!step.fields.every(({ name, label }) => isText(name) && isText(label)))
        throw setupError(owner, 'each field of a step needs a "name" and a "label".');
    }
    const astray = overlayButton.steps?.find(
      (step) => !routes.some(({ method, path }) => method === 'post' && path === step.path),
    );
    if (astray) throw setupError(owner, `it has no POST route for the step at ${astray.path}.`);
  }

  const missing = [
    ...Object.values(feature.errorTexts ?? {}),
    ...accountSections.map(({ title }) => title),
    ...routes.flatMap(({ form }) => form?.done ?? []),
    ...textsOfButton(parts),
  ].find((name) => !Object.hasOwn(texts, name) && !Object.hasOwn(CORE_TEXTS, name));
  if (missing !== undefined)
    throw setupError(owner, `there is no text "${missing}". Add it to "texts".`);
}

export const textsOfButton = ({ overlayButton }: Pick<FeatureParts, 'overlayButton'>): string[] =>
  overlayButton
    ? [
        overlayButton.label,
        ...(overlayButton.steps ?? []).flatMap(({ intro, submit, fields }) => [
          intro,
          submit,
          ...fields.map(({ label }) => label),
        ]),
      ]
    : [];

type Claim = readonly [what: string, value: string];

const claimsOf = ({
  source,
  routes,
  pages = [],
  accountSections = [],
  loginMethod,
}: AuthFeature): Claim[] => [
  ...(source ? [['name', source.name] as const] : []),
  ...Object.keys(source?.texts ?? {}).map((name) => ['text', name] as const),
  ...routes
    .flatMap((route) => [route.path, formPathOf(route) ?? route.path])
    .map((path) => ['route', comparablePath(path)] as const),
  ...pages.flatMap(({ name, paths }) => [
    ['page', name] as const,
    ...paths.map((path) => ['page at', comparablePath(path)] as const),
  ]),
  ...accountSections.map(({ id }) => ['card', id] as const),
  ...Object.keys(loginMethod?.('') ?? {}).map((name) => ['login method', name] as const),
];

/** A parameter in one path stands for any segment of the other. */
function isSameClaim([what, one]: Claim, [otherWhat, other]: Claim): boolean {
  const [a, b] = [one.split('/'), other.split('/')];
  return (
    what === otherWhat &&
    a.length === b.length &&
    a.every((part, at) => part === b[at] || part.startsWith(':') || b[at]?.startsWith(':'))
  );
}

/** Ours whether or not the options turn them on. */
const RESERVED: readonly Claim[] = [
  ...Object.keys(CORE_TEXTS).map((name) => ['text', name] as const),
  ...['password', 'providers', 'buttons'].map((name) => ['login method', name] as const),
  ['page at', '/login'],
];

export function checkClaims(features: readonly AuthFeature[]): void {
  const pages = features.flatMap(({ pages = [] }) => pages.map(({ name }) => name));
  for (const [position, feature] of features.entries()) {
    const { source, routes } = feature;
    if (!source) continue;
    const rivals = [
      { holder: 'express-gatehouse', claims: RESERVED },
      ...features.slice(0, position).map((other) => ({
        holder: other.source ? `the feature "${other.source.name}"` : 'express-gatehouse',
        claims: claimsOf(other),
      })),
    ];
    for (const claim of claimsOf(feature)) {
      const rival = rivals.find(({ claims }) => claims.some((each) => isSameClaim(claim, each)));
      if (rival)
        throw setupError(
          ownerOf(source),
          `the ${claim[0]} "${claim[1]}" is taken by ${rival.holder}. Choose another, or leave one feature out.`,
        );
    }
    const unknown = routes.find(({ form }) => form && !pages.includes(form.page));
    if (unknown)
      throw setupError(
        ownerOf(source),
        `the form of ${unknown.path} names no page. The pages are ${pages.join(', ')}.`,
      );
  }
}
