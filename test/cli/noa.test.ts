import fc from 'fast-check';
import { expect, it } from 'vitest';
import { formatBlock, parseChain } from '../../src/platforms/noa/chain.js';
import { newUser } from '../support/cli.js';

const ADDRESS = '0x7E5F4552091A69125d5DfCb7b8C2659029395Bdf';
const S = `@${ADDRESS.toLowerCase()}:matrix.abliterate.ai`;

it('postern noa signs, validates and formats a conversation offline', async () => {
  const user = newUser();
  const noa = (args, input) => user.run(['noa', ...args], { input });
  expect((await noa(['sign-text', S, 'hello'])).stderr).toContain('no such noa account');
  await user.run(['import', 'noa', '-'], { input: `0x${'1'.padStart(64, '0')}\r\n` });

  let chain = '';
  for (const [sender, body] of [
    [S, 'hello'],
    [S, 'a\nb'],
    ['Ann', 'One.\n\nTwo: three.'],
  ])
    chain = chain.trimEnd() + (await noa(['sign-text', sender, body], chain.trimEnd())).stdout;
  const blocks = JSON.parse((await noa(['format-chain', '-'], chain)).stdout);
  expect(blocks.map(({ body }) => body)).toEqual(['hello', 'a\nb', 'One.\n\nTwo: three.']);
  expect(blocks[1].with_reply).toMatch(/^0xd5e98e3c6ae432aa.*0a6a791b$/);

  user.save({ 'windows.txt': Buffer.from(`\ufeff${chain.replaceAll('\n', '\r\n')}`, 'utf16le') });
  const ann = ['--address', `Ann=${ADDRESS}`];
  for (const [args, input, code, statuses] of [
    [['windows.txt', ...ann], '', 0, 'VALID VALID VALID'],
    [['-'], chain, 1, 'VALID VALID UNVERIFIABLE'],
    [['-', ...ann], chain.replace('Two', 'Ten'), 1, 'VALID VALID INVALID'],
    [['-', ...ann], chain.slice(chain.indexOf('\n\n')), 1, 'UNVERIFIABLE UNVERIFIABLE'],
  ]) {
    const answer = await noa(['validate-chain', ...args], input);
    expect([answer.code, answer.stdout.match(/\b(VALID|INVALID|UNVERIFIABLE)\b/g).join(' ')]).toEqual([code, statuses]);
  }
  expect((await noa(['validate-chain', '-'], `${chain}\nBob: cut short`)).stderr).toContain('Standard input, line 19');
  expect((await noa(['sign-text', 'Sign this message', 'abcdef01'])).code).toBe(1);
});

it('protocol text survives a round trip, blank lines and carriage returns included', () => {
  const body = fc.string({ unit: fc.constantFrom('a', ' ', ':', '\n', '\r', '한') });
  const block = fc.record({
    sender: fc.constantFrom(S, 'Ann Lee'),
    body,
    prev_conv: fc.constantFrom(null, '0x01'),
    with_reply: fc.constant('0x02'),
  });
  const property = fc.property(fc.array(block), (blocks) => {
    expect(parseChain(blocks.map(formatBlock).join('\n\n'), 'f')).toEqual(blocks);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

it.each(['Ann:\nHi', 'Ann: Hi'])(
  'protocol text may start a message as %j, and end it as the later dialect does',
  (start) => {
    expect(parseChain(`${start}\nPrev conv: None\nWith reply: 0x02\nReply only: 0x03\n`, 'f')).toEqual([
      { sender: 'Ann', body: 'Hi', prev_conv: null, with_reply: '0x02', reply_only: '0x03' },
    ]);
  },
);
