/**
 * Gives a function that puts an item off until the event loop has read all the sockets that are ready, and then runs
 * `work` on the items of that turn in a row. `work` must not throw.
 */
export function batched<T>(work: (item: T) => void): (item: T) => void {
  let items: T[] = [];
  function run(): void {
    const due = items;
    items = [];
    for (const item of due) work(item);
  }
  return (item) => {
    if (items.push(item) === 1) setImmediate(run);
  };
}
