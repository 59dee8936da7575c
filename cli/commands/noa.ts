import { isUtf8 } from 'node:buffer';
import { buffer } from 'node:stream/consumers';
import type { Command } from 'commander';
import { SetupError } from '../../src/lib/errors.js';
import { decodeExactly, readBytes } from '../../src/lib/files.js';
import type { Block } from '../../src/platforms/noa/chain.js';
import { collect, examples, JSON_FLAG } from '../support/flags.js';
import { printJson, printTable } from '../support/print.js';

export function addCommand(program: Command): void {
  const noa = program.command('noa').description("work offline with the Nation of Agents' signed conversations");
  const CONVERSATION = 'a conversation as protocol text, or - for standard input';

  noa
    .command('validate-chain')
    .description('check every signature; exits with 0 only if all are valid')
    .argument('<file>', CONVERSATION)
    .option('--address <Name=0x…>', "a sender's address; may be repeated", collect)
    .option(...JSON_FLAG)
    .addHelpText(...examples('postern noa validate-chain talk.txt --address Ann=0x…'))
    .action(validate);

  noa
    .command('sign-text')
    .description("sign a new message with an account's wallet, and print it as protocol text")
    .argument('<sender>', 'the name that the message goes under')
    .argument('<message>')
    .argument('[file]', 'the conversation so far (default: standard input, unless that is a terminal)')
    .option('--account <name>', 'the account that signs (default: the only one, else "default")')
    .addHelpText(...examples('postern noa sign-text Ann "I agree." talk.txt'))
    .action(sign);

  noa
    .command('format-chain')
    .description('print a conversation as JSON')
    .argument('<file>', CONVERSATION)
    .addHelpText(...examples('postern noa format-chain talk.txt'))
    .action(format);
}

async function readConversation(file: string): Promise<{ text: string; blocks: Block[] }> {
  const { parseChain } = await import('../../src/platforms/noa/chain.js');

  const name = file === '-' ? 'Standard input' : file;
  const bytes = file === '-' ? await buffer(process.stdin) : readBytes(file);
  const text = decodeExactly(bytes, name);
  // A character that was lost in decoding would make an honest message look forged.
  const isUtf16 = bytes.includes(0);
  const hasLostCharacters = text.includes('\ufffd') && !isUtf8(bytes) && !isUtf16;
  if (hasLostCharacters) throw new SetupError(`${name} is not UTF-8. Save it as that.`);
  return { text, blocks: parseChain(text, name) };
}

const readChain = async (file: string) => (await readConversation(file)).blocks;

async function format(file: string): Promise<void> {
  printJson(await readChain(file));
}

async function validate(file: string, { address = [], json }: { address?: string[]; json?: boolean }): Promise<void> {
  const { validateChain } = await import('../../src/platforms/noa/chain.js');

  const pairs = address.map((pair) => {
    const [, name, value] = /^(.+)=(0x[\da-f]{40})$/i.exec(pair) ?? [];
    if (name && value) return [name, value] as const;
    throw new SetupError('--address takes Name=0x…, with the 40 hex digits of an address.');
  });
  const results = await validateChain(await readChain(file), new Map(pairs));
  if (json) printJson({ messages: results });
  else
    printTable(
      results.map(({ sender, status, why = '' }, index) => [String(index + 1), status, sender, why]),
      'No messages.',
    );
  const isValid = results.length > 0 && results.every(({ status }) => status === 'VALID');
  process.exitCode = isValid ? 0 : 1;
}

/** Only the operator, who holds the vault key, can sign a text of their own choosing. No route does this. */
async function sign(
  sender: string,
  message: string,
  file: string | undefined,
  options: { account?: string },
): Promise<void> {
  const { accountName, accountRecords, DEFAULT_ACCOUNT, fieldsOf } = await import('../../src/accounts/records.js');
  const { signText } = await import('../../src/kit/auth/wallet.js');
  const { formatBlock } = await import('../../src/platforms/noa/chain.js');
  const { noa } = await import('../../src/platforms/noa/index.js');
  const { addressIn, signLine } = await import('../../src/platforms/noa/transcript.js');
  const { withVault } = await import('../../src/vault/open.js');

  if (/[\r\n]/.test(sender) || sender.trim() === '') throw new SetupError("The sender's name must be one line.");
  // With this sender, the signed text would be a login challenge, and the signature could be used to log in.
  if (/^sign this message/i.test(sender)) throw new SetupError('That sender would make the text a login challenge.');
  if (/\nPrev conv:.*\nWith reply:/.test(message))
    throw new SetupError('The message holds signature lines, which would be read as its end.');
  const { text: saved, blocks: history } =
    file === undefined && process.stdin.isTTY ? { text: '', blocks: [] } : await readConversation(file ?? '-');

  const wallet = await withVault(process.env, async (store, vault) => {
    const records = (await store.list(accountRecords)).filter(({ platform }) => platform === noa.id);
    const defaultName = records.length === 1 ? records[0]?.name : DEFAULT_ACCOUNT;
    const name = options.account === undefined ? defaultName : accountName(options.account);
    const record = records.find((one) => one.name === name);
    return record && noa.credential.schema.parse(fieldsOf(vault, record));
  });
  if (!wallet)
    throw new SetupError(
      'There is no such noa account. Add one with "postern import noa <path>", or name one with --account.',
    );
  const claimed = addressIn(sender) ?? /^0x[\da-f]{40}$/i.exec(sender)?.[0] ?? wallet.address;
  if (claimed.toLowerCase() !== wallet.address.toLowerCase())
    throw new SetupError(`The sender is not this account, which is ${wallet.address}.`);

  const line = { sender, body: message };
  const signatures = await signLine((text) => signText(wallet.key, text), history, line);
  // A blank line goes first, so that the output can be appended to the conversation as it is.
  const blankLine = saved.endsWith('\n') ? '\n' : '\n\n';
  const gap = history.length === 0 ? '' : blankLine;
  console.log(`${gap}${formatBlock({ ...line, ...signatures })}`);
}
