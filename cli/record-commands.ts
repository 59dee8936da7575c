// The commands that show or check what has been published.
import type { Command } from 'commander';
import { CONFIG_FLAG, examples, JSON_FLAG, repeated } from './support/flags.js';

/** The flags that choose receipts and audit lines. */
const withFilter = (command: Command) =>
  command
    .option('--platform <id>', 'only this platform')
    .option('--account <name>', 'only this account')
    .option('--state <state>', 'only this state')
    .option('--since <time>', 'from this date or time on (UTC unless it says otherwise)')
    .option('--until <time>', 'before this date or time')
    .option('--limit <number>', 'how many of the latest, up to 500 (default: 50)')
    .option(...JSON_FLAG);

export function addRecordCommands(program: Command): void {
  withFilter(program.command('receipts'))
    .description('list receipts, newest first, or show one')
    .argument('[id]', "a receipt's id")
    .option('--before <id>', 'only receipts older than this one')
    .addHelpText(...examples('postern receipts --state held', 'postern receipts rcpt_…'))
    .action(async (id: string | undefined, options: object) => (await import('./receipts.js')).receipts(id, options));

  withFilter(program.command('audit'))
    .description('show the latest write attempts in the audit trail')
    .option('--checks', 'show the read-backs and page checks instead')
    .addHelpText(...examples('postern audit --platform moltbook --since 2026-03-10'))
    .action(async (options: object) => (await import('./audit.js')).audit(options));

  program
    .command('verify')
    .description('check that there is something to see at a URL; exits with 0 only if there is')
    .argument('<url>')
    .option('--expect <text>', 'text that must be there')
    .option(...CONFIG_FLAG)
    .option(...JSON_FLAG)
    .addHelpText(...examples('postern verify https://example.com/post/1 --expect "Hello"'))
    .action(async (url: string, options: object) => (await import('./verify.js')).verify(url, options));

  const noa = program.command('noa').description("work offline with the Nation of Agents' signed conversations");
  const CONVERSATION = 'a conversation as protocol text, or - for standard input';

  noa
    .command('validate-chain')
    .description('check every signature; exits with 0 only if all are valid')
    .argument('<file>', CONVERSATION)
    .option('--address <Name=0x…>', "a sender's address; may be repeated", repeated)
    .option(...JSON_FLAG)
    .addHelpText(...examples('postern noa validate-chain talk.txt --address Ann=0x…'))
    .action(async (file: string, options: object) => (await import('./noa.js')).validateChain(file, options));

  noa
    .command('sign-text')
    .description("sign a new message with an account's wallet, and print it as protocol text")
    .argument('<sender>', 'the name that the message goes under')
    .argument('<message>')
    .argument('[file]', 'the conversation so far (default: standard input, unless that is a terminal)')
    .option('--account <name>', 'the account that signs (default: the only one, else "default")')
    .addHelpText(...examples('postern noa sign-text Ann "I agree." talk.txt'))
    .action(async (sender: string, message: string, file: string | undefined, options: object) =>
      (await import('./noa.js')).signText(sender, message, file, options),
    );

  noa
    .command('format-chain')
    .description('print a conversation as JSON')
    .argument('<file>', CONVERSATION)
    .addHelpText(...examples('postern noa format-chain talk.txt'))
    .action(async (file: string) => (await import('./noa.js')).formatChain(file));
}
