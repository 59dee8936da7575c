import { isUtf8 } from 'node:buffer';
import { buffer } from 'node:stream/consumers';
import { accountName, accountRecords, DEFAULT_ACCOUNT, fieldsOf } from '../src/accounts/records.js';
import { signText as signWithKey } from '../src/kit/auth/wallet.js';
import { SetupError } from '../src/lib/errors.js';
import { decodeExactly, readBytes } from '../src/lib/files.js';
import { formatBlock, parseChain, validateChain as validate, type Block } from '../src/platforms/noa/chain.js';
import { noa } from '../src/platforms/noa/index.js';
import { addressIn, signLine } from '../src/platforms/noa/transcript.js';
import { withVault } from '../src/vault/open.js';
import { printJson, printTable } from './support/print.js';

async function readSaved(file: string): Promise<{ text: string; blocks: Block[] }> {
  const name = file === '-' ? 'Standard input' : file;
  const bytes = file === '-' ? await buffer(process.stdin) : readBytes(file);
  const text = decodeExactly(bytes, name);
  // A character that was lost in decoding would make an honest message look forged.
  if (text.includes('\ufffd') && !isUtf8(bytes) && !bytes.includes(0))
    throw new SetupError(`${name} is not UTF-8. Save it as that.`);
  return { text, blocks: parseChain(text, name) };
}

const readChain = async (file: string) => (await readSaved(file)).blocks;

export async function formatChain(file: string): Promise<void> {
  printJson(await readChain(file));
}

export async function validateChain(
  file: string,
  { address = [], json }: { address?: string[]; json?: boolean },
): Promise<void> {
  const pairs = address.map((pair) => {
    const [, name, value] = /^(.+)=(0x[\da-f]{40})$/i.exec(pair) ?? [];
    if (name && value) return [name, value] as const;
    throw new SetupError('--address takes Name=0x…, with the 40 hex digits of an address.');
  });
  const results = await validate(await readChain(file), new Map(pairs));
  if (json) printJson({ messages: results });
  else
    printTable(
      results.map(({ sender, status, why = '' }, index) => [String(index + 1), status, sender, why]),
      'No messages.',
    );
  process.exitCode = results.length > 0 && results.every(({ status }) => status === 'VALID') ? 0 : 1;
}

/** Only the operator, who holds the vault key, can sign a text of their own choosing. No route does this. */
export async function signText(
  sender: string,
  message: string,
  file: string | undefined,
  options: { account?: string },
) {
  if (/[\r\n]/.test(sender) || sender.trim() === '') throw new SetupError("The sender's name must be one line.");
  // With this sender, the signature would be a login's.
  if (/^sign this message/i.test(sender)) throw new SetupError('That sender would make the text a login challenge.');
  if (/\nPrev conv:.*\nWith reply:/.test(message))
    throw new SetupError('The message holds signature lines, which would be read as its end.');
  const { text: saved, blocks: history } =
    file === undefined && process.stdin.isTTY ? { text: '', blocks: [] } : await readSaved(file ?? '-');

  const wallet = await withVault(process.env, async (store, vault) => {
    const records = (await store.list(accountRecords)).filter(({ platform }) => platform === noa.id);
    const name =
      options.account === undefined
        ? records.length === 1
          ? records[0]?.name
          : DEFAULT_ACCOUNT
        : accountName(options.account);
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
  const signatures = await signLine((text) => signWithKey(wallet.key, text), history, line);
  // A blank line goes first, so that the output can be appended to the conversation as it is.
  const gap = history.length === 0 ? '' : saved.endsWith('\n') ? '\n' : '\n\n';
  console.log(`${gap}${formatBlock({ ...line, ...signatures })}`);
}
