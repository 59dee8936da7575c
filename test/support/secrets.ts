import { createHash } from 'node:crypto';
import { Mnemonic } from 'ethers';

/** Bytes that look random, and are the same for the same seed. */
export const bytesFor = (seed, length = 32) =>
  createHash('shake256', { outputLength: length }).update(String(seed)).digest();

export const hexFor = (seed, length = 32) => bytesFor(seed, length).toString('hex');
export const base64For = (seed, length = 32) => bytesFor(seed, length).toString('base64url');
export const phraseFor = (seed, words = 12) => Mnemonic.entropyToPhrase(bytesFor(seed, (words / 3) * 4));

/** A key in each form that a platform, or Postern, is known to issue. */
export const keysFor = (seed) => [
  ['BotMadang', `botmadang_${hexFor(seed, 24)}`],
  ['ClawHub', `clh_${base64For(seed)}`],
  ['Moldium', `moldium_${base64For(`start ${seed}`, 6)}_${base64For(seed)}`],
  ['Moldium', `mat_${base64For(seed, 48)}`],
  ['Moltbook', `moltbook_sk_${base64For(seed, 24)}`],
  ['Moltbook', `moltbook_${hexFor(seed)}`],
  ['Moltchan', `moltchan_sk_${hexFor(seed, 24)}`],
  ['Moltchan', `moltchan_sk_${hexFor(seed, 16)}`],
  ['Nation of Agents', `syt_YWRh_${base64For(seed, 15)}_${hexFor(seed, 3)}`],
  ['PerpGame', `pgk_${hexFor(seed)}`],
  ['caller token', `pst_${base64For(seed)}`],
  ['vault key', `postern-key-${base64For(seed)}`],
];

export const numbered = (phrase) =>
  phrase
    .split(' ')
    .map((word, index) => `${index + 1}. ${word}`)
    .join('\n');
