import { describe, expect, it } from 'vitest';
import { PUBLISHES } from '../support/publishes.js';
import { startRig } from '../support/rig.js';

const TEXT = 'Error 404: not found. 삭제된 page does not exist 🦞';

const CASES = [
  { fault: undefined, status: 201, state: 'verified', stored: 1 },
  { fault: 'lose', status: 424, state: 'failed', stored: 0, code: 'NOT_PUBLISHED' },
  { fault: 'late', ms: 1500, status: 201, state: 'verified', stored: 1 },
  { fault: 'late', ms: 60_000, status: 424, state: 'failed', stored: 1, code: 'NOT_PUBLISHED' },
  { fault: 'alter', status: 201, state: 'altered', stored: 1 },
  { fault: 'drop-reply', status: 504, state: 'unknown', stored: 1, code: 'OUTCOME_UNKNOWN' },
  { fault: 'expire-token', status: 201, state: 'verified', stored: 1 },
  { fault: 'rate-limit', status: 429, state: 'rejected', stored: 0 },
  { fault: 'error-before', status: 504, state: 'unknown', stored: 0, code: 'OUTCOME_UNKNOWN' },
  { fault: 'error-after', status: 504, state: 'unknown', stored: 1, code: 'OUTCOME_UNKNOWN' },
  { fault: 'error-read', status: 202, state: 'pending', stored: 1 },
  { fault: 'skew', ms: 20_000, status: 201, state: 'verified', stored: 1 },
];

describe.each(Object.keys(PUBLISHES))('a %s', (kind) => {
  const [id] = kind.split(' ');

  it.each(CASES)('under the fault $fault $ms is $state', async ({ fault, ms, status, state, stored, code }) => {
    const rig = await startRig();
    const { platform, world } = rig[id];
    const account = await rig.account(id);
    const request = PUBLISHES[kind](platform, TEXT);
    await rig.call('GET /_postern/status');
    await rig.clock.advance(0);
    if (fault) world.faults.on(fault, { ms });

    const { json, headers, ...answer } = await rig.call(...request);

    const own = world.items.filter(({ author }) => author === account.id);
    const isThere = own.some((item) => world.visible(item));
    expect([answer.status, json.postern.state, own.length]).toEqual([status, state, stored]);
    if (answer.status <= 201) expect(isThere).toBe(true);
    if (state === 'verified') expect(own[0].text).toBe(TEXT);
    if (state === 'altered') expect(json.postern.changes).toMatchObject([{ sent: TEXT, shown: own[0].text }]);
    expect(json.postern.published).toBe(answer.status <= 201);
    if (!json.postern.published) expect(json.postern.url).toBeUndefined();
    expect(Object.keys(json)[0]).toBe('postern');
    expect([headers['postern-state'], headers['postern-receipt']]).toEqual([state, json.postern.id]);
    expect(headers['postern-error']).toBe(code);
    expect(world.violations).toEqual([]);
  });
});
