import { Audit } from '../src/audit/audit.js';
import { systemClock } from '../src/lib/clock.js';
import { auditFolder } from '../src/lib/env.js';
import { stderrLog } from '../src/lib/log.js';
import { proxyFrom } from '../src/upstream/proxy.js';
import { verifyUrl } from '../src/verify/verify.js';
import { readConfig } from './support/config.js';
import { printJson, sanitize } from './support/print.js';
import { withProgress } from './support/progress.js';

export interface VerifyOptions {
  expect?: string;
  config?: string;
  json?: boolean;
}

export async function verify(url: string, { expect, config: file, json }: VerifyOptions): Promise<void> {
  const config = readConfig(file);
  const audit = new Audit(auditFolder(process.env), systemClock, stderrLog);
  const asking = verifyUrl(config, audit, { url, expect }, { proxyFor: proxyFrom(process.env) });
  const verdict = await withProgress('Fetching the page', asking).finally(() => audit.close());
  if (json) printJson(verdict);
  else
    console.log(
      sanitize(
        verdict.verified ? `Verified. ${verdict.diagnosis}` : `Not verified. ${verdict.diagnosis} ${verdict.hint}`,
      ),
    );
  process.exitCode = verdict.verified ? 0 : 1;
}
