import { pack, projectWith, run, SLOW, spellOutMiddlewares } from '../package/project';

jest.setTimeout(SLOW);
let folder;
beforeAll(async () => {
  // The latest zod and @types/node are written in a syntax that TypeScript 4.7 cannot read.
  const ofItsTime = ['zod@3.24', '@types/node@18.11', 'express@4', '@types/express@4'];
  folder = await projectWith(await pack(), 'typescript@4.7', ...ofItsTime);
  spellOutMiddlewares(folder);
});

test.each(['commonjs', 'node16'])(
  'TypeScript 4.7 infers the types and refuses misuse (module %s)',
  async (module) => {
    const flags = '--noEmit --strict --experimentalDecorators --esModuleInterop';
    const compile = (...files) =>
      run(
        folder,
        'npx',
        'tsc',
        ...flags.split(' '),
        '--target',
        'es2022',
        '--module',
        module,
        ...files,
      );
    expect(await compile('types.ts', 'passport-jwt-types.ts')).toBe('');
    // Alone, because it adds fields to every file's Express.User.
    expect(await compile('route-types.ts')).toBe('');
    expect(await compile('beside-handlers.ts', 'claims.ts')).toBe('');
    expect(await compile('--types', 'node', 'own-user.ts')).toBe('');
  },
);
