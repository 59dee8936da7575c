import { once } from 'node:events';
import { createServer } from 'node:net';
import type { Config } from '../src/config/schema.js';
import { checkInstallation } from '../src/doctor/installation.js';
import { checkAccounts } from '../src/doctor/logins.js';
import type { Check } from '../src/lib/check.js';
import { reason, SetupError } from '../src/lib/errors.js';
import { unbracketed } from '../src/lib/loopback.js';
import { CATALOG } from '../src/platforms/index.js';
import { withGatewayReader } from './gateway/reader.js';
import { EXIT } from './support/exit.js';
import { colourize, printJson, sanitizeLines, type Colour } from './support/print.js';
import { withProgress } from './support/progress.js';

const STATUS_COLOURS: Record<Check['status'], Colour> = { ok: 'green', warn: 'yellow', fail: 'red', skip: 'dim' };

export async function doctor({
  json,
  offline,
  config,
}: {
  json?: boolean;
  offline?: boolean;
  config?: string;
}): Promise<void> {
  const { checks, config: parsed, accounts } = await checkInstallation(process.env, CATALOG, config);
  if (parsed && accounts) {
    const checking = checkInUse(parsed, config, offline ? [] : accounts);
    checks.push(...(await withProgress('Asking the platforms', checking)));
    if (offline)
      checks.push(...accounts.map((name): Check => ({ name, status: 'skip', detail: 'Its login was not tried.' })));
  }
  const failed = checks.filter(({ status }) => status === 'fail').length;
  if (failed > 0) process.exitCode = EXIT.problemFound;
  if (json) {
    printJson({ ok: failed === 0, checks });
    return;
  }
  const width = Math.max(...checks.map(({ name }) => name.length));
  const indented = (text: string) => sanitizeLines(text).replaceAll('\n', `\n${' '.repeat(width + 8)}`);
  for (const { status, name, detail, fix } of checks)
    console.log(
      `${colourize(STATUS_COLOURS[status], status.padEnd(4))}  ${name.padEnd(width)}  ${indented(fix ? `${detail}\nFix: ${fix}` : detail)}`,
    );
  console.log(`\n${failed === 0 ? 'No check has failed.' : `${failed} of ${checks.length} checks failed.`}`);
}

function checkInUse({ server }: Config, file: string | undefined, accounts: string[]): Promise<Check[]> {
  const name = 'gateway';
  return withGatewayReader<Check[]>(file, async (reader) => {
    // It fails on a POSTERN_TOKEN that the gateway does not take.
    await reader.status();
    const running =
      reader.url === undefined
        ? await checkPort(server)
        : ({ name, status: 'ok', detail: `It is running on ${reader.url}.` } as const);
    return [running, ...(await checkAccounts(accounts, (key) => reader.checkLogin(key)))];
  }).catch((error: unknown) => {
    if (!(error instanceof SetupError)) throw error;
    return [
      { name, status: 'fail', detail: `${reason(error)}.`, fix: 'Start it, or correct POSTERN_URL or POSTERN_TOKEN.' },
    ];
  });
}

async function checkPort({ host, port }: Config['server']): Promise<Check> {
  const probe = createServer().listen(port, unbracketed(host));
  const fault = await once(probe, 'listening').then(() => void probe.close(), reason);
  const [detail, fix] =
    fault === undefined
      ? ['None is running.', 'Start one with "postern serve".']
      : [
          `None is running, and none can listen on ${host}:${port}: ${fault}.`,
          'Start one with "postern serve --port <another>".',
        ];
  return { name: 'gateway', status: 'warn', detail, fix };
}
