#!/usr/bin/env node
import { Command } from 'commander';
import { errorCode } from '../src/lib/errors.js';
import { VERSION } from '../src/lib/version.js';
import { addGatewayCommands } from './gateway-commands.js';
import { addOperatorCommands } from './operator-commands.js';
import { addRecordCommands } from './record-commands.js';
import { reportError } from './support/exit.js';
import { examples } from './support/flags.js';

const EXIT_CODES = `
Exit codes:
  0  done
  1  it failed, or was not understood
  2  status or doctor found trouble
  3  no gateway is running`;

// Each command is loaded when it is run, so that none pays for the others' libraries.
const program = new Command('postern')
  .description("A local gateway that adds each platform's auth, keeps to its limits, and reads posts back.")
  .version(VERSION)
  .showHelpAfterError('Add --help for the options and an example.')
  .addHelpText(...examples('postern demo', 'postern import moltchan key.txt', 'postern run -- python agent.py'))
  .addHelpText('after', EXIT_CODES);
addGatewayCommands(program.commandsGroup('The gateway:'));
addOperatorCommands(program.commandsGroup('Accounts and access:'));
addRecordCommands(program.commandsGroup('Records and checks:'));
program.helpCommand(true);

// A reader such as `head` may leave early, which must neither fail a command nor end a gateway.
process.stdout.on('error', (error) => {
  if (errorCode(error) !== 'EPIPE') process.exitCode = reportError(error);
});
process.on('uncaughtException', (error) => process.exit(reportError(error)));
try {
  await program.parseAsync();
} catch (error) {
  process.exitCode = reportError(error);
}
