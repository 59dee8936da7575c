import { OPTIONAL } from './programs.js';

/** Says at the end of a run what it has left out. With POSTERN_TEST_ALL, as in CI, it may leave out nothing. */
export default function reportSkips() {
  const missing = Object.keys(OPTIONAL).filter((name) => !OPTIONAL[name]);
  if (missing.length > 0 && process.env.POSTERN_TEST_ALL) throw new Error(`Not installed: ${missing.join(', ')}`);
  return () =>
    missing.forEach((name) => console.log(`Skipped: the tests that need ${name}, which is not on the PATH.`));
}
