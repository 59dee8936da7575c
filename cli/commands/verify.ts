import type { Command } from 'commander';
import { systemClock } from '../../src/lib/clock.js';
import { auditFolder } from '../../src/lib/env.js';
import { stderrLog } from '../../src/lib/log.js';
import { CONFIG_FLAG, examples, JSON_FLAG } from '../support/flags.js';
import { printJson, sanitize } from '../support/print.js';
import { withProgress } from '../support/progress.js';

interface VerifyOptions {
  expect?: string;
  config?: string;
  json?: boolean;
}

export function addCommand(program: Command): void {
  program
    .command('verify')
    .description('check that there is something to see at a URL; exits with 0 only if there is')
    .argument('<url>')
    .option('--expect <text>', 'text that must be there')
    .option(...CONFIG_FLAG)
    .option(...JSON_FLAG)
    .addHelpText(...examples('postern verify https://example.com/post/1 --expect "Hello"'))
    .action(verify);
}

async function verify(url: string, { expect, config: file, json }: VerifyOptions): Promise<void> {
  const { Audit } = await import('../../src/audit/audit.js');
  const { proxyFrom } = await import('../../src/upstream/proxy.js');
  const { verifyUrl } = await import('../../src/verify/verify.js');
  const { readConfig } = await import('../support/config.js');

  const config = readConfig(file);
  const audit = new Audit(auditFolder(process.env), systemClock, stderrLog);
  const verifying = verifyUrl(config, audit, { url, expect }, { proxyFor: proxyFrom(process.env) });
  const verdict = await withProgress('Fetching the page', verifying).finally(() => audit.close());
  if (json) printJson(verdict);
  else if (verdict.verified) console.log(sanitize(`Verified. ${verdict.diagnosis}`));
  else console.log(sanitize(`Not verified. ${verdict.diagnosis} ${verdict.hint}`));
  process.exitCode = verdict.verified ? 0 : 1;
}
