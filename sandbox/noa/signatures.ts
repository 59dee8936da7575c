import { verifyMessage } from 'ethers';
import { isObject } from '../kit/router.js';
import type { ClientEvent } from './room.js';

export type Verdict = 'valid' | 'invalid' | 'unsigned';

const FIELD = 'ai.abliterate.accountability';
/** How many earlier events a signature covers. State events and reactions count too, though only text is signed. */
const WINDOW_EVENTS = 50;
const MAX_TRANSCRIPT_UNITS = 1_000_000;

/** Whether `signature` is the EIP-191 signature of `text` by `address`. */
export function signedBy(address: string, text: string, signature: unknown): boolean {
  if (typeof signature !== 'string' || !/^0x[0-9a-f]{130}$/i.test(signature)) return false;
  try {
    return verifyMessage(text, signature).toLowerCase() === address.toLowerCase();
  } catch {
    return false;
  }
}

export function isText({ type, content }: ClientEvent): boolean {
  return type === 'm.room.message' && content.msgtype === 'm.text';
}

/** Checks a text message's two signatures against the events before it, which are given oldest first. */
export function judge(message: ClientEvent, before: ClientEvent[]): Verdict {
  const field = message.content[FIELD];
  if (!isObject(field) || !field.with_reply) return 'unsigned';
  const address = /^@(0x[0-9a-fA-F]+):/.exec(message.sender)?.[1];
  if (!address) return 'invalid';
  const history = before.slice(-WINDOW_EVENTS).filter(isText);
  const historyHolds = field.prev_conv ? signedBy(address, transcript(history), field.prev_conv) : history.length === 0;
  return historyHolds && signedBy(address, transcript([...history, message]), field.with_reply) ? 'valid' : 'invalid';
}

function transcript(messages: ClientEvent[]): string {
  const lines = messages.map(({ sender, content }) => `${sender}: ${String(content.body).replaceAll('\n', ' ')}`);
  return lines.join('\n').slice(-MAX_TRANSCRIPT_UNITS);
}
