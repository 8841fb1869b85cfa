// Two ESLint rules. The plugins that find import cycles skip `import type`, and ours must not.
const fs = require('node:fs');
const path = require('node:path');
const ts = require('typescript');

const ROOT = path.join(__dirname, '..');
const nameOf = (file) => path.relative(ROOT, file).replaceAll(path.sep, '/');

function resolve(from, specifier) {
  if (!specifier.startsWith('.')) return undefined;
  const base = path.resolve(path.dirname(from), specifier);
  return [`${base}.ts`, path.join(base, 'index.ts')].find((file) => fs.existsSync(file));
}

const read = new Map();

function importsOf(file) {
  const changedAt = fs.statSync(file).mtimeMs;
  if (read.get(file)?.changedAt !== changedAt) {
    const { importedFiles } = ts.preProcessFile(fs.readFileSync(file, 'utf8'));
    const files = importedFiles.flatMap(({ fileName }) => resolve(file, fileName) ?? []);
    read.set(file, { changedAt, files });
  }
  return read.get(file).files;
}

function wayBack(file, goal, seen = new Set()) {
  if (file === goal) return [file];
  if (seen.has(file)) return undefined;
  seen.add(file);
  for (const next of importsOf(file)) {
    const way = wayBack(next, goal, seen);
    if (way) return [file, ...way];
  }
  return undefined;
}

/** @param problemOf Gives what is wrong with one file importing another, if anything. */
const importRule = (problemOf) => ({
  meta: { schema: false },
  create: (context) => ({
    'ImportDeclaration, ExportNamedDeclaration[source], ExportAllDeclaration'(node) {
      const target = resolve(context.filename, node.source.value);
      const message = target && problemOf(context.filename, target, context.options);
      if (message) context.report({ node, message });
    },
  }),
});

/** The longest entry that covers the file. An entry that ends in `/*` stands for each of its folders. */
function layerOf(file, layers) {
  const matches = layers.flatMap((entry, level) => {
    const pattern = entry.endsWith('/*') ? `^${entry.slice(0, -1)}[^/]+/` : `^${entry}(/|\\.ts$)`;
    const [name] = new RegExp(pattern).exec(nameOf(file)) ?? [];
    return name ? [{ name, level }] : [];
  });
  return matches.sort((a, b) => b.name.length - a.name.length)[0];
}

module.exports = {
  rules: {
    'no-cycle': importRule((file, target) => {
      const way = wayBack(target, file);
      return way && `Import cycle: ${way.map(nameOf).join(' -> ')}`;
    }),
    'only-downward': importRule((file, target, layers) => {
      const [from, to] = [layerOf(file, layers), layerOf(target, layers)];
      if (!from || !to)
        return `Add ${nameOf(from ? target : file)} to the layers in eslint.config.js.`;
      const isAllowed = from.name === to.name || from.level > to.level;
      return isAllowed
        ? undefined
        : `${from.name} may not import ${to.name}, which is not below it.`;
    }),
  },
};
