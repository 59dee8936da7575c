import { promisify } from 'node:util';
import zlib from 'node:zlib';
import { reason } from '../errors.js';
import { header, SendFailure, type Reply } from './types.js';

export const MAX_REPLY_BYTES = 64 * 1024 * 1024;

const unzip = promisify(zlib.unzip);
const DECODERS = new Map<string, (body: Buffer, options: { maxOutputLength: number }) => Promise<Buffer>>([
  ['gzip', unzip],
  ['x-gzip', unzip],
  ['deflate', (body, options) => unzip(body, options).catch(() => promisify(zlib.inflateRaw)(body, options))],
  ['br', promisify(zlib.brotliDecompress)],
  ['identity', (body) => Promise.resolve(body)],
]);

/** Postern asks for no compression. A reply that has some anyway is unpacked, since it must be searched for secrets. */
export async function decompress(reply: Reply): Promise<Reply> {
  const codings = (header(reply, 'content-encoding') ?? '').toLowerCase().match(/[\w-]+/g) ?? [];
  if (reply.stream && codings.some((coding) => coding !== 'identity')) {
    reply.stream.destroy();
    throw new SendFailure('the event stream is compressed', true);
  }
  if (reply.body.length === 0) return reply;
  let { body } = reply;
  try {
    for (const coding of codings.reverse()) {
      const decode = DECODERS.get(coding);
      if (!decode) throw new Error(`"${coding}" is not a known encoding`);
      body = await decode(body, { maxOutputLength: MAX_REPLY_BYTES });
    }
  } catch (error) {
    throw new SendFailure(`the reply cannot be unpacked: ${reason(error)}`, true);
  }
  return { ...reply, body, headers: { ...reply.headers, 'content-encoding': undefined } };
}
