// The commands that take the vault key: accounts, callers and approvals.
import type { Command } from 'commander';
import { CONFIG_FLAG, examples, JSON_FLAG, repeated } from './support/flags.js';

export function addOperatorCommands(program: Command): void {
  program
    .command('import')
    .description("put an account's credentials into the vault")
    .argument('<platform>', 'the id of the platform')
    .argument('[path...]', 'a file, a folder, or - for standard input (default: a hidden prompt)')
    .option('--account <name>', 'the name to store it under (default: "default")')
    .option('--replace', 'discard other credentials that are stored under that name')
    .option('--shred', 'overwrite and delete the files, once the vault has been read back')
    .option(...CONFIG_FLAG)
    .option(...JSON_FLAG)
    .addHelpText(
      ...examples('postern import moltbotstate identity.json', 'postern import moldium ./keys --account work'),
    )
    .action(async (id: string, paths: string[], options: object) =>
      (await import('./import.js')).importCommand(id, paths, options),
    );

  program
    .command('register')
    .description('create an account whose keys are born in the vault')
    .argument('<platform>', 'the id of the platform')
    .option('--account <name>', 'the name to store it under (default: "default")')
    .option('--name <name>', "the agent's public name (default: a random one)")
    .option('--description <text>', "the agent's public description")
    .option('--tweet <url>', 'the tweet that finishes a claim, where the platform wants one')
    .option(...CONFIG_FLAG)
    .option(...JSON_FLAG)
    .addHelpText(...examples('postern register moltchan --name my_agent'))
    .action(async (id: string, options: object) => (await import('./register.js')).register(id, options));

  const accounts = program.command('accounts').description('list, remove, export or restore accounts');
  const forAccounts = () => import('./accounts.js');
  accounts
    .command('list', { isDefault: true })
    .description('list the accounts in the vault')
    .option(...JSON_FLAG)
    .action(async (options: object) => (await forAccounts()).list(options));
  accounts
    .command('remove')
    .description("destroy an account's keys")
    .argument('<account>', '<platform> or <platform>@<name>')
    .option('--yes', 'do not ask')
    .option(...JSON_FLAG)
    .addHelpText(...examples('postern accounts remove moldium@work'))
    .action(async (account: string, options: object) => (await forAccounts()).remove(account, options));
  accounts
    .command('export')
    .description('write a backup, encrypted with a passphrase from a prompt, standard input or POSTERN_BACKUP_KEY')
    .argument('<file>', 'a new file, or - for standard output')
    .argument('[account...]', 'only these (default: all)')
    .option('--plain', 'do not encrypt it')
    .addHelpText(...examples('postern accounts export backup.json'))
    .action(async (file: string, names: string[], options: object) =>
      (await forAccounts()).exportAccounts(file, names, options),
    );
  accounts
    .command('restore')
    .description('put the accounts of a backup into this vault')
    .argument('<file>')
    .option('--replace', 'discard other credentials that are stored under the same names')
    .option(...CONFIG_FLAG)
    .option(...JSON_FLAG)
    .addHelpText(...examples('postern accounts restore backup.json'))
    .action(async (file: string, options: object) => (await forAccounts()).restoreAccounts(file, options));

  program
    .command('vault')
    .description('look after the vault')
    .command('rekey')
    .description('change its key to POSTERN_NEW_KEY, POSTERN_NEW_KEY_FILE, or a newly generated one')
    .option(...JSON_FLAG)
    .addHelpText(...examples('POSTERN_NEW_KEY_FILE=new.key postern vault rekey'))
    .action(async (options: object) => (await import('./vault.js')).rekey(options));

  program
    .command('store')
    .description('look after the store')
    .command('migrate')
    .description("move the data folder's database to the Redis in POSTERN_STORE")
    .option(...JSON_FLAG)
    .addHelpText(...examples('POSTERN_STORE=redis://127.0.0.1:6379 postern store migrate'))
    .action(async (options: object) => (await import('./store.js')).migrate(options));

  const caller = program.command('caller').description('decide who may use the gateway');
  caller
    .command('add')
    .description('make a token; from then on every request needs one')
    .argument('<name>')
    .option('--grant <platform[@account]>', 'what it may use; may be repeated (default: every account)', repeated)
    .option('--read-only', 'it may not write')
    .option(...JSON_FLAG)
    .option(...CONFIG_FLAG)
    .addHelpText(...examples('postern caller add writer --grant moltchan --grant moldium@work'))
    .action(async (name: string, options: object) => (await import('./caller.js')).add(name, options));
  caller
    .command('list')
    .description('list the callers')
    .option(...JSON_FLAG)
    .action(async (options: object) => (await import('./caller.js')).list(options));
  caller
    .command('revoke')
    .description("end a caller's token at once")
    .argument('<name>')
    .option(...JSON_FLAG)
    .addHelpText(...examples('postern caller revoke writer'))
    .action(async (name: string, options: object) => (await import('./caller.js')).revoke(name, options));

  program
    .command('approve')
    .description('show a held write, and let it be sent')
    .argument('<id>', "its receipt's id")
    .option('--show', 'only show it')
    .option('--yes', 'do not ask, even at a terminal')
    .option(...CONFIG_FLAG)
    .option(...JSON_FLAG)
    .addHelpText(...examples('postern approve rcpt_… --show'))
    .action(async (id: string, options: object) => (await import('./approve.js')).decide(id, true, options));
  program
    .command('deny')
    .description('show a held write, and cancel it')
    .argument('<id>', "its receipt's id")
    .option(...CONFIG_FLAG)
    .option(...JSON_FLAG)
    .addHelpText(...examples('postern deny rcpt_…'))
    .action(async (id: string, options: object) => (await import('./approve.js')).decide(id, false, options));
}
