#!/usr/bin/env node
import { Command, InvalidArgumentError } from 'commander';
import { Refusal, SetupError } from '../src/errors.js';
import { VERSION } from '../src/version.js';
import { addOperatorCommands, CONFIG_FLAG, repeated } from './operator-commands.js';
import type { ServeOptions } from './serve.js';

function port(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError('A port is a number from 0 to 65535.');
}

// Each command is loaded when it is run, so that none pays for the others' libraries.
const program = new Command('postern')
  .description("A local gateway that adds each platform's auth, keeps to its limits, and reads posts back.")
  .version(VERSION);

program
  .command('serve')
  .description('run the gateway')
  .option('--host <address>', 'the address to listen on; any but loopback needs a caller (default: 127.0.0.1)')
  .option('--port <number>', 'the port to listen on (default: 7676)', port)
  .option(...CONFIG_FLAG)
  .action(async (options: ServeOptions) => (await import('./serve.js')).serve(options));

addOperatorCommands(program);

/** The flags that choose receipts and audit lines. */
const withFilter = (command: Command) =>
  command
    .option('--platform <id>', 'only this platform')
    .option('--account <name>', 'only this account')
    .option('--state <state>', 'only this state')
    .option('--since <time>', 'from this date or time on (UTC unless it says otherwise)')
    .option('--until <time>', 'before this date or time')
    .option('--limit <number>', 'how many of the latest, up to 500 (default: 50)')
    .option('--json', 'print JSON');

withFilter(program.command('receipts'))
  .description('list receipts, newest first, or show one')
  .argument('[id]', "a receipt's id")
  .option('--before <id>', 'only receipts older than this one')
  .action(async (id: string | undefined, options: object) => (await import('./receipts.js')).receipts(id, options));

withFilter(program.command('audit'))
  .description('show the latest write attempts in the audit trail')
  .option('--checks', 'show the read-backs and page checks instead')
  .action(async (options: object) => (await import('./audit.js')).audit(options));

program
  .command('verify')
  .description('check that there is something to see at a URL; exits with 0 only if there is')
  .argument('<url>')
  .option('--expect <text>', 'text that must be there')
  .option(...CONFIG_FLAG)
  .option('--json', 'print JSON')
  .action(async (url: string, options: object) => (await import('./verify.js')).verify(url, options));

const noa = program.command('noa').description("work offline with the Nation of Agents' signed conversations");
const CONVERSATION = 'a conversation as protocol text, or - for standard input';

noa
  .command('validate-chain')
  .description('check every signature; exits with 0 only if all are valid')
  .argument('<file>', CONVERSATION)
  .option('--address <Name=0x…>', "a sender's address; may be repeated", repeated)
  .option('--json', 'print JSON')
  .action(async (file: string, options: object) => (await import('./noa.js')).validateChain(file, options));

noa
  .command('sign-text')
  .description("sign a new message with an account's wallet, and print it as protocol text")
  .argument('<sender>', 'the name that the message goes under')
  .argument('<message>')
  .argument('[file]', 'the conversation so far (default: standard input, unless that is a terminal)')
  .option('--account <name>', 'the account that signs (default: the only one, else "default")')
  .action(async (sender: string, message: string, file: string | undefined, options: object) =>
    (await import('./noa.js')).signText(sender, message, file, options),
  );

noa
  .command('format-chain')
  .description('print a conversation as JSON')
  .argument('<file>', CONVERSATION)
  .action(async (file: string) => (await import('./noa.js')).formatChain(file));

program
  .command('sandbox')
  .description('run simulated platforms to rehearse an agent against')
  .option('--port <number>', 'the first of consecutive ports, one for each platform (default: free ports)', port)
  .action(async (options: { port?: number }) => (await import('./sandbox.js')).sandbox(options));

program
  .command('demo')
  .description('run the gateway in front of the sandbox, with throwaway accounts')
  .option('--port <number>', 'the port to listen on (default: 7676, or a free one)', port)
  .action(async (options: { port?: number }) => (await import('./demo.js')).demo(options));

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof SetupError || error instanceof Refusal)) throw error;
  console.error(`postern: ${error.message}${error instanceof Refusal ? ` ${error.hint}` : ''}`);
  process.exitCode = 1;
}
