import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import type { Command } from 'commander';
import type { Platform } from '../../src/kit/platform.js';
import type { Env } from '../../src/lib/env.js';
import { errorCode, reason } from '../../src/lib/errors.js';
import { EXIT, ExitError } from '../support/exit.js';
import { CONFIG_FLAG, examples } from '../support/flags.js';
import { commandLog } from '../support/log.js';
import { programName } from '../support/process.js';

/** The vault's keys, and the store's URL, which may hold a password. Variable names are case-insensitive on Windows. */
const SECRET_VARIABLES = /^POSTERN_((NEW_|BACKUP_)?KEY(_FILE)?|STORE)$/i;
const FORWARDED_SIGNALS = ['SIGTERM', 'SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGUSR2'] as const;

export function addCommand(program: Command): void {
  program
    .command('run')
    .description("run an agent with the gateway's base URLs in its environment, and without the vault key")
    .argument('<command>')
    .argument('[argument...]')
    .usage('[options] -- <command> [argument...]')
    .showHelpAfterError('Put -- before the command: postern run -- python agent.py')
    .option(...CONFIG_FLAG)
    .addHelpText(
      ...examples('postern run -- python agent.py', "postern run -- sh -c 'curl $POSTERN_URL/_postern/guide'"),
    )
    .action(run);
}

async function run(command: string, args: string[], { config }: { config?: string }): Promise<void> {
  const { send, tokenHeader } = await import('../gateway/client.js');
  const { ensureGateway } = await import('../gateway/temporary.js');
  const { readConfig } = await import('../support/config.js');

  if (command === '') throw new ExitError('The command to run is empty.', EXIT.notFound);
  const platforms = readConfig(config).platforms.map(({ platform }) => platform);
  const gateway = await ensureGateway(config);
  try {
    const { status } = await send(`${gateway.url}/_postern/guide`, { headers: tokenHeader() });
    if (status === 401)
      commandLog.warn(
        `POSTERN_TOKEN holds no valid caller token, and the gateway needs one: ${programName()} caller add <name>`,
      );
    process.exitCode = await runChild(command, args, agentEnv(process.env, gateway.url, platforms));
  } finally {
    await gateway.close();
  }
}

function agentEnv(parent: Env, url: string, platforms: Platform[]): Env {
  const env = Object.fromEntries(Object.entries(parent).filter(([name]) => !SECRET_VARIABLES.test(name)));
  for (const { id, clientVariables = {} } of platforms) {
    env[`POSTERN_${id.toUpperCase().replaceAll('-', '_')}_URL`] = `${url}/${id}`;
    for (const [name, path] of Object.entries(clientVariables)) env[name] = `${url}/${id}${path}`;
  }
  // Many clients would send even a loopback request through the proxy.
  const hasProxy = Object.keys(parent).some((name) => /^(https?|all)_proxy$/i.test(name));
  const noProxy = parent.no_proxy ?? parent.NO_PROXY;
  if (hasProxy && noProxy !== '*')
    env.NO_PROXY = env.no_proxy = [noProxy, new URL(url).hostname].filter(Boolean).join(',');
  return { ...env, POSTERN_URL: url };
}

/** Returns the child's exit code, or 128 plus the number of the signal that ended it, as a shell does. */
async function runChild(command: string, args: string[], env: Env): Promise<number> {
  const child = spawn(command, args, { env, stdio: 'inherit' });
  for (const signal of FORWARDED_SIGNALS) {
    // A terminal sends these two to the child itself, and a second Ctrl-C makes many programs quit uncleanly.
    const isFromTerminal = process.stdin.isTTY && (signal === 'SIGINT' || signal === 'SIGQUIT');
    process.on(signal, () => {
      if (!isFromTerminal) child.kill(signal);
    });
  }
  try {
    await once(child, 'exit');
  } catch (error) {
    const isMissing = errorCode(error) === 'ENOENT';
    throw new ExitError(
      `Cannot run ${command}: ${isMissing ? 'there is no such command' : reason(error)}.`,
      isMissing ? EXIT.notFound : EXIT.cannotRun,
    );
  }
  return child.exitCode ?? 128 + constants.signals[child.signalCode ?? 'SIGKILL'];
}
