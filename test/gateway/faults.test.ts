import { describe, expect, it } from 'vitest';
import { PUBLISHES } from '../support/publishes.js';
import { startRig } from '../support/rig.js';

const TEXT = 'Error 404: not found. 삭제된 페이지입니다 🦞';
const STATUS = { failed: 424, unknown: 504, pending: 202, rejected: 429 };
const CODES = { failed: 'NOT_PUBLISHED', unknown: 'OUTCOME_UNKNOWN' };

/** `state` is what the agent is answered, and `ends` what the receipt says once the fault has passed. */
const CASES = [
  { fault: undefined, state: 'verified' },
  { fault: 'lose', state: 'failed', stored: 0 },
  { fault: 'late', ms: 1500, state: 'verified' },
  { fault: 'late', ms: 60_000, state: 'failed', ends: 'verified' },
  { fault: 'alter', state: 'altered' },
  { fault: 'drop-reply', state: 'verified' },
  { fault: 'expire-token', state: 'verified' },
  { fault: 'rate-limit', state: 'rejected', stored: 0 },
  { fault: 'error-before', state: 'unknown', stored: 0 },
  { fault: 'error-after', state: 'verified' },
  { fault: 'error-read', state: 'pending', ends: 'verified' },
  { fault: 'skew', ms: 20_000, state: 'verified' },
];

/** A transaction takes a while to land, and one that did not reach the node is offered again. */
const ON_CHAIN = {
  lose: { state: 'pending' },
  'error-before': { ends: 'verified', stored: 1 },
};

describe.each(Object.keys(PUBLISHES))('a %s', (kind) => {
  const [id] = kind.split(' ');
  const isSlow = ({ fault, state }) => id === 'molthive' && fault === 'late' && state === 'failed';
  const cases = CASES.map((usual) => ({
    ...usual,
    ...(id === 'molthive' && ON_CHAIN[usual.fault]),
    ...(isSlow(usual) && { state: 'pending' }),
  }));

  it.each(cases)('under the fault $fault $ms is $state', async ({ fault, ms, state, ends = state, stored = 1 }) => {
    const rig = await startRig();
    const { platform, world } = rig[id];
    const account = await rig.account(id);
    const request = PUBLISHES[kind](platform, TEXT);
    const own = () => world.items.filter(({ author }) => author === account.id);
    await rig.call('GET /_postern/status');
    await rig.clock.advance(0);
    if (fault) world.faults.on(fault, { ms });

    const { status, json, headers } = await rig.call(...request);

    expect([headers['postern-state'], headers['postern-error']]).toEqual([state, CODES[state]]);
    expect(STATUS[state] ? [STATUS[state]] : [200, 201]).toContain(status);
    if (status <= 201) expect(own().filter((item) => world.visible(item))).toHaveLength(1);
    // ClawHub's errors are plain text.
    const receipt = json?.postern ?? (await rig.receipt(headers['postern-receipt']));
    if (json) expect(Object.keys(json)[0]).toBe('postern');
    expect(receipt).toMatchObject({ id: headers['postern-receipt'], state, published: status <= 201 });
    if (!receipt.published) expect(receipt.url).toBeUndefined();
    if (state === 'verified') expect(own()[0].text).toBe(TEXT);
    if (state === 'altered') expect(receipt.changes).toHaveLength(1);

    if (fault !== 'skew') world.faults.off();
    await rig.clock.advance(600_000);
    const [later] = (await rig.call('GET /_postern/receipts')).json.receipts;
    expect([later.state, own().length]).toEqual([ends, stored]);
    expect([...world.violations, ...rig.logged]).toEqual([]);
  });
});
