const bySignal = new WeakMap<AbortSignal, Set<() => void>>();

/** The functions to call when `signal` aborts. A connection's requests share one, and its own list is slow to change. */
export function abortListeners(signal: AbortSignal): Set<() => void> {
  const known = bySignal.get(signal);
  if (known) return known;
  const listeners = new Set<() => void>();
  signal.addEventListener('abort', () => listeners.forEach((listener) => listener()));
  bySignal.set(signal, listeners);
  return listeners;
}
