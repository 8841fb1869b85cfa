// Lists every name that a user can write: entry points, exports, members, options and their values.
// After a release, `node scripts/api-names.js FOLDER` adds the names of the build in that folder to
// released-names.txt. It never removes one.
const fs = require('node:fs');
const path = require('node:path');
const ts = require('typescript');

const RELEASED = path.join(__dirname, 'released-names.txt');
const WRAPPERS = new Set(['Array', 'ReadonlyArray', 'Promise', 'PromiseLike']);
const ABSENT = ts.TypeFlags.Undefined | ts.TypeFlags.Never;

/** The declarations of the package that is built in `root`. */
function loadBuild(root) {
  const manifest = require(path.join(root, 'package.json'));
  const entries = Object.entries(manifest.exports)
    .filter(([, target]) => target.types)
    .map(([name, target]) => [
      path.posix.join(manifest.name, name),
      path.join(root, target.types),
      path.join(root, target.default),
    ]);
  const program = ts.createProgram(
    entries.map(([, file]) => file),
    { module: ts.ModuleKind.Node20, types: ['node'] },
  );
  return { root, manifest, entries, program };
}

/**
 * A name is the way to reach it, so types that are not exported can be renamed freely.
 * `f(0).a` is the option `a` in the first argument of `f`, and `f().a` is a member of its result.
 * `a.*` says that `a` may be any object.
 */
function namesIn({ root, manifest, entries, program }) {
  const checker = program.getTypeChecker();
  const names = new Set(
    Object.keys(manifest.exports).map((name) => path.posix.join(manifest.name, name)),
  );
  const isOurs = ({ declarations = [] }) =>
    declarations.length === 0 ||
    declarations.some((node) =>
      path.relative(root, node.getSourceFile().fileName).startsWith('dist'),
    );
  const isPublic = ({ valueDeclaration: node, name }) =>
    !/^(#|__@|prototype$)/.test(name) &&
    !(node && ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier);

  function visit(name, type, above = []) {
    if (!type || above.includes(type)) return;
    const descend = (inner, innerName = name) => visit(innerName, inner, [...above, type]);
    if (type.isStringLiteral() || type.isNumberLiteral()) names.add(`${name} = ${type.value}`);
    else if (type.isUnionOrIntersection()) type.types.forEach((each) => descend(each));
    else if (type.isTypeParameter())
      [type.getDefault(), checker.getBaseConstraintOfType(type)].forEach((each) => descend(each));
    else if (type.flags & ts.TypeFlags.NonPrimitive) names.add(`${name}.*`);
    else if (!(type.flags & ts.TypeFlags.Object)) return;
    else if (checker.isTupleType(type) || WRAPPERS.has(type.symbol?.name))
      checker.getTypeArguments(type).forEach((each) => descend(each));
    // Request, Date and the like are not ours to promise.
    else if (!(type.symbol?.flags & ts.SymbolFlags.Interface) || isOurs(type.symbol))
      visitMembers(name, type, descend);
  }

  function visitMembers(name, type, descend) {
    for (const member of type.getProperties().filter(isOurs).filter(isPublic)) {
      const memberType = checker.getTypeOfSymbol(member);
      if (memberType.flags & ABSENT) continue;
      names.add(`${name}.${member.name}`);
      descend(memberType, `${name}.${member.name}`);
    }
    for (const signature of [...type.getCallSignatures(), ...type.getConstructSignatures()]) {
      for (const [position, parameter] of signature.parameters.entries())
        descend(checker.getTypeOfSymbol(parameter), `${name}(${position})`);
      descend(signature.getReturnType(), `${name}()`);
    }
  }

  for (const [entry, file, code] of entries) {
    const values = require(code);
    const module = checker.getSymbolAtLocation(program.getSourceFile(file));
    for (const exported of checker.getExportsOfModule(module)) {
      const symbol =
        exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
      // `export type` keeps a class in the declarations, so the built code has the last word.
      const isValue = values[exported.name] !== undefined;
      const name = `${entry} ${isValue ? '' : 'type '}${exported.name}`;
      names.add(name);
      visit(
        name,
        isValue ? checker.getTypeOfSymbol(symbol) : checker.getDeclaredTypeOfSymbol(symbol),
      );
    }
  }
  return names;
}

const releasedNames = () => fs.readFileSync(RELEASED, 'utf8').split(/\r?\n/).filter(Boolean);

function missingFrom(build) {
  const names = namesIn(build);
  // A function may take any object where it took a `User`. An exported type of options stays as it was.
  const isUserField = (name) =>
    /(\(0\)\.\w+\(\)|\.issue\(0\))\.\w+$/.test(name) &&
    !name.includes(' type TokenIssuer.') &&
    names.has(name.replace(/.*\./, `${build.manifest.name} type User.`)) &&
    names.has(name.replace(/\w+$/, '*'));
  return releasedNames().filter((name) => !names.has(name) && !isUserField(name));
}

module.exports = { loadBuild, missingFrom };

if (require.main === module) {
  const names = namesIn(loadBuild(fs.realpathSync(process.argv[2])));
  const added = [...names].filter((name) => !name.endsWith('*'));
  fs.writeFileSync(RELEASED, `${[...new Set([...releasedNames(), ...added])].sort().join('\n')}\n`);
}
