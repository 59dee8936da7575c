let nextBatch: Promise<void> | undefined;

/**
 * Under load, waits until the event loop has read every socket that is ready, so that many requests take their next step
 * in a row. Their code then stays in the processor's cache, and a process that they write to is woken once for all.
 * docs/performance.md has what that gains. A request that `isAlone` has nothing to wait for.
 */
export function joinBatch(isAlone: boolean): Promise<void> | undefined {
  if (isAlone) return nextBatch;
  return (nextBatch ??= new Promise((resolve) =>
    setImmediate(() => {
      nextBatch = undefined;
      resolve();
    }),
  ));
}
