const MAX_BATCH = 256;

/** The reads of one turn of the event loop share one command and one deadline. */
export function batchedReads(
  readAll: (keys: string[]) => Promise<(string | null)[]>,
): (key: string) => Promise<string | undefined> {
  let open: { keys: string[]; values: Promise<(string | null)[]> } | undefined;

  return (key) => {
    if (!open || open.keys.length === MAX_BATCH) {
      const keys: string[] = [];
      const values = new Promise<(string | null)[]>((resolve) => {
        setImmediate(() => {
          if (open?.keys === keys) open = undefined;
          resolve(readAll(keys));
        });
      });
      open = { keys, values };
    }
    const position = open.keys.push(key) - 1;
    return open.values.then((values) => values[position] ?? undefined);
  };
}
