import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import ts from 'typescript';
import { ROOT } from '../support/servers';

const read = (file) => readFileSync(path.join(ROOT, file), 'utf8');
const MANUAL = readdirSync(path.join(ROOT, 'docs')).filter((name) =>
  /(?<!api-report)\.md$/.test(name),
);

/** The page that must name a type's options. Any page may name those of the other types. */
const PAGE_OF = {
  AccountsOptions: 'accounts.md',
  ApiKeyOptions: 'schemes.md',
  AuthorizeOptions: 'guards.md',
  AuthPagesOptions: 'pages.md',
  AuthRoutesOptions: 'sessions.md',
  BasicAuthOptions: 'schemes.md',
  DatabaseOptions: 'deployment.md',
  ErrorHandlerOptions: 'errors.md',
  GatehouseOptions: 'sessions.md',
  HandleUncaughtOptions: 'errors.md',
  HttpErrorOptions: 'errors.md',
  JwtBearerOptions: 'tokens.md',
  MemoryStoreOptions: 'deployment.md',
  MongoStoreOptions: 'deployment.md',
  OidcOptions: 'providers.md',
  OpaqueBearerOptions: 'schemes.md',
  PagesOptions: 'pages.md',
  ParseBodyOptions: 'validation.md',
  PasskeyOptions: 'passkeys.md',
  RedisStoreOptions: 'deployment.md',
  RequireAuthOptions: 'guards.md',
  SamlOptions: 'providers.md',
  SchemaOptions: 'validation.md',
  SessionAuthOptions: 'sessions.md',
  SignedIdentityOptions: 'schemes.md',
  TokenIssuerOptions: 'tokens.md',
  UserFetchOptions: 'schemes.md',
  ValidateOptions: 'validation.md',
};

/** The words in code spans and code blocks, since many options are plain English words too. */
const namesIn = (page) =>
  (read(`docs/${page}`).match(/```[^]*?```|`[^`]+`/g) ?? []).join(' ').match(/\w+/g) ?? [];

/** Each exported `*Options` type, with the properties that this package declares for it. */
function exportedOptions() {
  const entries = Object.values<{ types?: string }>(JSON.parse(read('package.json')).exports)
    .filter(({ types }) => types)
    .map(({ types }) => path.join(ROOT, types));
  const program = ts.createProgram(entries, { module: ts.ModuleKind.Node20, types: ['node'] });
  const checker = program.getTypeChecker();
  const isOurs = ({ declarations = [] }: ts.Symbol) =>
    declarations.some((node) => !node.getSourceFile().fileName.includes('/node_modules/'));

  const exported = entries
    .flatMap((entry) =>
      checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry))),
    )
    .filter(({ name }) => name.endsWith('Options'));
  return Object.fromEntries(
    exported.map((symbol) => {
      const isAlias = symbol.flags & ts.SymbolFlags.Alias;
      const type = checker.getDeclaredTypeOfSymbol(
        isAlias ? checker.getAliasedSymbol(symbol) : symbol,
      );
      const properties = (type.isUnion() ? type.types : [type]).flatMap((each) =>
        each.getProperties(),
      );
      return [symbol.name, [...new Set(properties.filter(isOurs).map(({ name }) => name))]];
    }),
  );
}

test('the manual names every option', () => {
  const options = exportedOptions();
  expect(Object.keys(PAGE_OF).filter((type) => !options[type]?.length)).toEqual([]);

  const unnamed = Object.entries(options).flatMap(([type, names]) => {
    const named = new Set((PAGE_OF[type] ? [PAGE_OF[type]] : MANUAL).flatMap(namesIn));
    return names.filter((name) => !named.has(name)).map((name) => `${type}.${name}`);
  });
  expect(unnamed).toEqual([]);
}, 120_000);
