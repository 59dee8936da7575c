import type { Check } from '../src/doctor/check.js';
import { checkInstallation } from '../src/doctor/installation.js';
import { checkAccounts } from '../src/doctor/logins.js';
import { reason, SetupError } from '../src/errors.js';
import { PLATFORMS } from '../src/platforms/index.js';
import { EXIT } from './exit.js';
import { harmlessLines, paint, printJson, type Colour } from './print.js';
import { withProgress } from './progress.js';
import { withView } from './view.js';

const MARKS: Record<Check['status'], Colour> = { ok: 'green', warn: 'yellow', fail: 'red', skip: 'dim' };

export async function doctor({
  json,
  offline,
  config,
}: {
  json?: boolean;
  offline?: boolean;
  config?: string;
}): Promise<void> {
  const { checks, accounts } = await checkInstallation(process.env, PLATFORMS, config);
  if (accounts)
    checks.push(...(await withProgress('Asking the platforms', checkInUse(offline ? [] : accounts, config))));
  const failed = checks.filter(({ status }) => status === 'fail').length;
  if (failed > 0) process.exitCode = EXIT.foundTrouble;
  if (json) {
    printJson({ ok: failed === 0, checks });
    return;
  }
  const width = Math.max(...checks.map(({ name }) => name.length));
  const indented = (text: string) => harmlessLines(text).replaceAll('\n', `\n${' '.repeat(width + 8)}`);
  for (const { status, name, detail, fix } of checks)
    console.log(
      `${paint(MARKS[status], status.padEnd(4))}  ${name.padEnd(width)}  ${indented(fix ? `${detail}\nFix: ${fix}` : detail)}`,
    );
  console.log(`\n${failed === 0 ? 'No check has failed.' : `${failed} of ${checks.length} checks failed.`}`);
}

function checkInUse(accounts: string[], config: string | undefined): Promise<Check[]> {
  const name = 'gateway';
  return withView<Check[]>(config, async (view) => [
    view.url === undefined
      ? { name, status: 'warn', detail: 'None is running.', fix: 'Start one with "postern serve".' }
      : { name, status: 'ok', detail: `It is running on ${view.url}.` },
    ...(await checkAccounts(accounts, (key) => view.checkLogin(key))),
  ]).catch((error: unknown) => {
    if (!(error instanceof SetupError)) throw error;
    return [{ name, status: 'fail', detail: `${reason(error)}.`, fix: 'Start it, or correct POSTERN_URL.' }];
  });
}
