// Whether what the config says is what the gateway does.
import type { ConfigStatus } from '../config/status.js';
import type { Check } from '../lib/index.js';

export const policyChecks = (warnings: string[]): Check[] =>
  warnings.map((detail) => ({
    name: 'policy',
    status: 'warn',
    detail,
    fix: 'Correct or move the rule, unless it is for a caller or an account that is still to be added.',
  }));

/** For a running gateway. `files` has the paths of its config and of the one that was checked, where they are known. */
export function configChecks(
  { error, restart_needed: keys }: ConfigStatus = {},
  files: Record<'running' | 'checked', string | undefined>,
): Check[] {
  const checks: Check[] = [];
  const { running, checked } = files;
  if (error !== undefined) {
    const detail = `The gateway keeps its old policy. ${error}`;
    checks.push({ name: 'policy', status: 'fail', detail, fix: 'Correct the file. It is reloaded within 2 s.' });
  }
  if (keys) {
    const detail = `The gateway still runs with the old ${keys.join(', ')}.`;
    checks.push({ name: 'config', status: 'warn', detail, fix: 'Restart it. Only the policy is reloaded.' });
  }
  if (running !== undefined && running !== checked) {
    const detail = `The running gateway reads ${running}, which is not the config that was checked here.`;
    checks.push({ name: 'config', status: 'warn', detail, fix: 'Make changes in that file, and give it to --config.' });
  }
  return checks;
}
