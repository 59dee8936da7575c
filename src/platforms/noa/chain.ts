// The protocol's text form, for conversations outside Matrix.
import { SetupError } from '../../lib/index.js';
import { addressIn, isSignedOver, WINDOW, type Line, type Verdict } from './transcript.js';

export interface Block extends Line {
  prev_conv: string | null;
  with_reply: string | null;
  reply_only?: string | undefined;
}

/** A body runs to the first pair of signature lines that ends a paragraph, so it may hold blank lines of its own. */
const BLOCK =
  /\s*(.+?):(?: ?\n| )([^]*?)\nPrev conv: *(\S*) *\nWith reply: *(\S*) *(?:\nReply only: *(\S*) *)?(?=\n[ \t]*\n|\s*$)/y;
const TRAILER = /\nPrev conv:.*\nWith reply:/;

/** `name` is the file's name, for errors. A carriage return counts as text, unless the file uses CRLF line ends. */
export function parseChain(saved: string, name: string): Block[] {
  const text = /^Prev conv:[^\n]*\r\n/m.test(saved) ? saved.replaceAll('\r\n', '\n') : saved;
  const blocks: Block[] = [];
  const orNull = (value = '') => (/^(none|null|)$/i.test(value) ? null : value);
  for (let offset = 0; text.slice(offset).trim() !== ''; offset = BLOCK.lastIndex) {
    BLOCK.lastIndex = offset;
    const match = TRAILER.test(text.slice(offset)) ? BLOCK.exec(text) : null;
    if (!match || TRAILER.test(match[2] ?? '')) {
      const line = text.slice(0, offset + text.slice(offset).search(/\S/)).split('\n').length;
      throw new SetupError(
        `${name}, line ${line}: expected "<sender>:", the text, "Prev conv: …" and "With reply: …", each on its own line, then a blank line.`,
      );
    }
    const [, sender = '', body = '', prevConv, withReply, replyOnly] = match;
    blocks.push({ sender, body, prev_conv: orNull(prevConv), with_reply: orNull(withReply), reply_only: replyOnly });
  }
  return blocks;
}

export function formatBlock({ sender, body, prev_conv, with_reply }: Block): string {
  return `${sender}: \n${body}\nPrev conv: ${prev_conv ?? 'None'}\nWith reply: ${with_reply ?? 'None'}`;
}

export async function validateChain(blocks: Block[], addresses: ReadonlyMap<string, string>) {
  const results: { sender: string; address: string | undefined; status: Verdict; why?: string }[] = [];
  const isExcerpt = blocks[0]?.prev_conv != null;
  for (const [index, block] of blocks.entries()) {
    const { sender } = block;
    const address = addresses.get(sender) ?? addressIn(sender) ?? /^0x[\da-f]{40}$/i.exec(sender)?.[0];
    const result = (status: Verdict, why?: string) => results.push({ sender, address, status, why });
    const history = blocks.slice(0, index);
    // Offline, a signer has the whole conversation. In a room, it has the last 50 events.
    const isValidOver = (lines: Line[]) => isSignedOver(address ?? '', lines, block, block);

    if (block.with_reply === null) result('UNSIGNED');
    else if (address === undefined) result('UNVERIFIABLE', `no address is known; add --address '${sender}=0x…'`);
    else if ((await isValidOver(history)) || (index > WINDOW && (await isValidOver(history.slice(-WINDOW)))))
      result('VALID');
    else if (isExcerpt) result('UNVERIFIABLE', 'the text does not start at the start of the conversation');
    else result('INVALID', 'the signatures are not by that address over this exact text, spaces included');
  }
  return results;
}
