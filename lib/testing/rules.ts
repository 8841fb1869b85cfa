/** Runs one check. What it throws, or a false result, becomes an error that names the rule. */
export type Rule = (rule: string, holds: () => Promise<boolean>) => Promise<void>;

export const rulesOf =
  (owner: string): Rule =>
  async (rule, holds) => {
    const isKept = await holds().catch((cause: unknown) => {
      const message = cause instanceof Error ? cause.message : String(cause);
      throw new Error(`${owner}: ${rule} Checking it threw: ${message}`, { cause });
    });
    if (!isKept) throw new Error(`${owner}: ${rule}`);
  };

/** The answers of that many calls at once. It waits for them all, so that none writes after the clean-up. */
export async function atOnce<Answer>(
  count: number,
  call: (n: number) => Promise<Answer>,
): Promise<Answer[]> {
  const calls = Array.from({ length: count }, async (_, n) => call(n));
  await Promise.allSettled(calls);
  return Promise.all(calls);
}
