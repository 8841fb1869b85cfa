const MAX_BATCH = 256;

/** The reads of one turn of the event loop share one command and one deadline. */
export function batchedReads<Value>(
  readAll: (keys: string[]) => Promise<(Value | null | undefined)[]>,
): (key: string) => Promise<Value | undefined> {
  let open: { keys: string[]; values: ReturnType<typeof readAll> } | undefined;

  return (key) => {
    if (!open || open.keys.length === MAX_BATCH) {
      const keys: string[] = [];
      const values = new Promise<Awaited<ReturnType<typeof readAll>>>((resolve) => {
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
