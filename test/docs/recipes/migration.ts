import { readFileSync } from 'node:fs';
import path from 'node:path';
import { blocksOf } from './project';

export const STEPS = [
  'Step 1: keep the login page out of AJAX answers',
  'Step 2: one error format',
  'Step 3: replace express-session',
  'Step 4: our login route and the overlay',
];

const diffsUnder = (heading) =>
  blocksOf('existing-app.md', heading).flatMap(({ lang, code }) => (lang === 'diff' ? code : []));

/** Each paragraph of a diff is one hunk. One that only adds an import goes to the top. */
function apply(source, diff) {
  return diff
    .trimEnd()
    .split('\n\n')
    .reduce((text, hunk) => {
      const without = (sign) =>
        hunk
          .split('\n')
          .flatMap((line) => (line[0] === sign ? [] : `${line.slice(1)}\n`))
          .join('');
      const [before, after] = [without('+'), without('-')];
      if (!text.includes(before)) throw new Error(`The app has no such lines:\n${before}`);
      return text.replace(before, () => after);
    }, source);
}

function appAfter(diffs) {
  const original = readFileSync(path.join(__dirname, 'existing-app.mjs'), 'utf8');
  return diffs.reduce(apply, original);
}

export const afterSteps = (count) => ({
  'server.js': appAfter(STEPS.slice(0, count).flatMap(diffsUnder)),
});

/** The app asks for a code after the password, and takes the manual's other way through step 4. */
export function withOwnLogin() {
  const [, , scriptTag, guard] = diffsUnder(STEPS[3]);
  const diffs = [...STEPS.slice(0, 3), 'Keeping your own login'].flatMap(diffsUnder);
  return {
    'server.js': appAfter([...diffs, scriptTag, guard]).replace('(ASKS_FOR_CODE)', '(true)'),
  };
}
