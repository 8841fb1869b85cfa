import fc from 'fast-check';

/** Seeded, so that CI repeats. `SEED=7 RUNS=100000 npm run test:slow -- property` looks further. */
export const holds = (property, runs) =>
  fc.assert(property, {
    seed: Number(process.env.SEED ?? 1),
    numRuns: Number(process.env.RUNS ?? runs),
  });
