import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, relative } from 'node:path';
import { quoted } from '../../src/lib/shell.js';

/** npm forwards the Ctrl-C that the terminal has already sent, so a second signal within this time is ignored. */
const DUPLICATE_SIGNAL_MS = 1000;

/** Resolves on the first stop signal. A second one ends the process at once. */
export function stopSignal(): Promise<void> {
  let firstAt: number | undefined;
  return new Promise((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
      process.on(signal, () => {
        firstAt ??= performance.now();
        if (performance.now() - firstAt > DUPLICATE_SIGNAL_MS) process.exit(1);
        resolve();
      });
    }
  });
}

/** A private folder that is removed when the process ends. */
export function temporaryFolder(prefix: string): string {
  const folder = mkdtempSync(join(tmpdir(), prefix));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** What the user types to run this program: `postern`, `npx postern` or `node <script>`. */
export function programName(): string {
  const script = process.argv[1] ?? '';
  const isInstalled = !script.endsWith('.js') || script.includes('node_modules');
  if (isInstalled) return script.includes('_npx') ? 'npx postern' : 'postern';
  const relativePath = relative(process.cwd(), script);
  return `node ${quoted(relativePath.startsWith('..') ? script : relativePath)}`;
}
