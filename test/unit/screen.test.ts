import { wordlists } from 'ethers';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { BodyPlaces } from '../../src/content/places.js';
import { SecretScreen } from '../../src/content/screen.js';
import { PLATFORMS } from '../../src/platforms/index.js';
import { Secrets } from '../../src/vault/secrets.js';
import { bytesFor, hexFor, keysFor, numbered, phraseFor } from '../support/secrets.js';

const screen = new SecretScreen({
  secrets: new Secrets(),
  platforms: PLATFORMS,
  store: { get: async () => undefined },
  vault: { tag: (text) => hexFor(text, 12) },
  log: console,
});

/** The digests of what a search finds. */
const found = (search) =>
  search.then(
    () => [],
    (refusal) => refusal.findings.map(({ digest }) => digest),
  );
const foundIn = (text) => found(screen.check({ body: Buffer.from(text) }));
const holds = (numRuns, ...property) => fc.assert(fc.asyncProperty(...property), { seed: 8, numRuns });

const ENCODINGS = [
  (text) => text,
  (text) => JSON.stringify({ text }),
  (text) => JSON.stringify({ inner: JSON.stringify({ text }) }),
  (text) => `q=${encodeURIComponent(text)}`,
];

describe('the secret screen', () => {
  it('finds a random key of any shape, with the same digest under any encoding', () =>
    holds(
      300,
      fc.nat(),
      fc.constantFrom(' ', '\n', '"', '=', '/', '키'),
      fc.constantFrom(...ENCODINGS),
      async (seed, edge, encode) => {
        const labelled = [`private key: ${hexFor(seed)}`, `secret key: ${bytesFor(seed).toString('base64')}`];
        for (const text of [...keysFor(seed).map(([, key]) => `${edge}${key}${edge}`), ...labelled]) {
          const digests = await foundIn(text);
          expect([digests.length, await foundIn(encode(text))], text).toEqual([1, digests]);
        }
      },
    ));

  it('finds a random mnemonic of any length, in any usual layout', () => {
    const layouts = fc.constantFrom(
      numbered,
      (phrase) => `Keep this safe. ${phrase} and nothing else.`,
      (phrase) => phrase.replaceAll(' ', ', '),
      (phrase) => phrase.replaceAll(' ', '-').toUpperCase(),
      (phrase) => phrase.replace(/(\w+ \w+ \w+) /g, '$1,\n'),
      (phrase) => phrase.replace(/(\w+ \w+ \w+ \w+ \w+) /g, '"$1 " +\n'),
      (phrase) => numbered(phrase).replace(/^(\d+)\. (\w+)$/gm, '| $1 | $2 |'),
      (phrase) => phrase.replaceAll(' ', `\n${' '.repeat(24)}- `),
      (phrase) => JSON.stringify({ ...phrase.split(' ') }),
    );
    return holds(
      600,
      fc.nat(),
      fc.constantFrom(12, 15, 18, 21, 24),
      layouts,
      fc.constantFrom(...ENCODINGS),
      async (seed, length, layOut, encode) => {
        const phrase = phraseFor(seed, length);
        const digests = await foundIn(phrase);
        expect(digests).toHaveLength(1);
        expect(await foundIn(encode(layOut(phrase)))).toContain(digests[0]);
      },
    );
  });

  it('passes a key that is one short pattern over and over', () =>
    holds(300, fc.stringMatching(/^[\da-f]{1,16}$/), async (unit) => {
      const digits = (length) => ''.padEnd(length, unit);
      expect(await foundIn(`PRIVATE_KEY=0x${digits(64)} pgk_${digits(64)} botmadang_${digits(48)}`)).toEqual([]);
    }));

  it('gives the same verdict wherever a large body is cut, and sends no part of a secret', async () => {
    const texts = [
      `moltbook_sk_${hexFor('cut')}`,
      phraseFor('cut', 24),
      `private key: ${hexFor('cut')}`,
      `the fingerprint of my signing key: ${hexFor('cut')}`,
      'void come effort suffer camp survey warrior heavy shoot primary clutch crush open amazing screen patrol group space point ten exist slush involve unfold',
    ];
    const [KIB, verdicts] = [1024, await Promise.all(texts.map(foundIn))];
    expect(verdicts.map(({ length }) => length)).toEqual([1, 1, 1, 0, 0]);
    const cuts = fc.constantFrom(512 * KIB, 512 * KIB + 2000, 544 * KIB - 2000, 544 * KIB);
    await holds(120, fc.nat(texts.length - 1), cuts, fc.nat(160), async (which, cut, back) => {
      const body = Buffer.from(`${' '.repeat(cut - back)}${texts[which]}${' '.repeat(100 * KIB)}`);
      const chunks = [body.subarray(0, 544 * KIB), body.subarray(544 * KIB)];
      let sent = '';
      const stream = async () => {
        for await (const chunk of screen.upload({ open: () => chunks }, {}).chunks) sent += chunk;
      };
      expect([await foundIn(body), await found(stream())]).toEqual([verdicts[which], verdicts[which]]);
      expect(sent.trim()).toBe(verdicts[which].length > 0 ? '' : texts[which]);
    });
  });

  it('takes no random key for words because of its letter case', async () => {
    for (const key of ['sryFbmopnAckz_Y1h-C6jqidUC_JX975', 'wuHE2ugRxc-htzspoacCkkytcqAaqaka'])
      expect(await foundIn(`moltbook_sk_${key}`), key).toHaveLength(1);
  });

  it('passes the word list whatever follows it, and a sentence of its words many times over', async () => {
    const list = Array.from({ length: 2048 }, (_, index) => wordlists.en.getWord(index)).join(' ');
    expect(await foundIn(`${list} ${list}`)).toEqual([]);
    expect(await foundIn('they will never know what you can build when you work later '.repeat(5000))).toEqual([]);
  });

  it('refuses a text with more rows of listed words than it can check', async () => {
    const words = 'they will never know what you can have when this more into'.split(' ');
    const text = [...bytesFor('many', 20_000)].map((byte) => words[byte % 12]).join(' ');
    await expect(screen.check({ body: Buffer.from(text) })).rejects.toThrow('than Postern can check');
  });

  it('names the field of any JSON body', () => {
    const steps = fc.array(fc.tuple(fc.oneof(fc.string({ unit: 'grapheme' }), fc.constant(1)), fc.jsonValue()), {
      maxLength: 4,
    });
    return holds(300, steps, async (path) => {
      const wrap = (inner, [step, other]) =>
        step === 1 ? [other, inner] : { [`${step}x`]: other, [`k${step}`]: inner };
      const body = Buffer.from(JSON.stringify({ top: path.reduceRight(wrap, 'some NEEDLE') }, undefined, 1));
      const field = `top${path.map(([step]) => (step === 1 ? '[1]' : `.k${step}`)).join('')}`;
      expect(new BodyPlaces({}).find(body, body.indexOf('NEEDLE')).field).toBe(field);
    });
  });

  it('refuses a match when it cannot ask the store', async () => {
    const store = { get: () => Promise.reject(new Error('disk I/O error')) };
    const parts = { secrets: new Secrets(), platforms: PLATFORMS, store, vault: { tag: String }, log: { error() {} } };
    await expect(new SecretScreen(parts).check({ path: `/pgk_${hexFor(1)}` })).rejects.toMatchObject({
      code: 'UNAVAILABLE',
    });
  });
});
