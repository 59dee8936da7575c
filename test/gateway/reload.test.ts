import { appendFileSync, mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { stringify } from 'yaml';
import { buildApp } from '../../app.js';
import { systemClock } from '../../src/lib/clock.js';
import { operatorOf } from '../support/operator.js';
import { THREADS } from '../support/publishes.js';
import { clientOf, scratchFolder, startRig, TEST_KEY } from '../support/rig.js';

const DENY = [{ method: 'POST', action: 'deny' }];
const inTime = (check) => vi.waitFor(check, { timeout: 2000, interval: 50 });

/** A rig whose gateway reads its config from a file. `place` puts that there, and returns the path to give it. */
async function start(first = {}, { limits = undefined, place = undefined, clock = undefined } = {}) {
  const rig = await startRig({ clock });
  await Promise.all([rig.account('moltchan'), rig.account('perpgame')]);
  await rig.app.close();
  const platforms = {
    moltchan: { upstream: rig.moltchan.origin, limits },
    perpgame: { upstream: rig.perpgame.origin },
  };
  const textOf = (config) => stringify({ platforms, ...config });
  const file = join(rig.env.POSTERN_HOME, 'postern.yaml');
  const save = (config) => writeFileSync(file, textOf(config));
  const configFile = place ? place(textOf(first)) : save(first);
  const log = { warn: (line) => rig.logged.push(line), error: (line) => rig.logged.push(line) };
  rig.app = await buildApp({ env: rig.env, clock: rig.clock, log, configFile });
  rig.base = await rig.app.listen({ host: '127.0.0.1', port: 0 });
  rig.call = clientOf(rig.base);
  return {
    ...{ rig, file, save, textOf },
    tryPost: async () => (await rig.call(THREADS, { content: 'a' }, { 'postern-dry-run': 'true' })).status,
    state: async (headers?) => (await rig.call('GET /_postern/status', undefined, headers)).json.config,
  };
}

describe('the policy is reloaded within 2 s', () => {
  it('when the file is written, and when another is renamed over it', async () => {
    const { file, save, textOf, tryPost, state, rig } = await start();
    expect(await tryPost()).toBe(202);
    save({ policy: DENY });
    await inTime(async () => expect(await tryPost()).toBe(403));
    renameSync(file, `${file}~`);
    await sleep(300);
    writeFileSync(`${file}.new`, textOf({}));
    renameSync(`${file}.new`, file);
    await inTime(async () => expect(await tryPost()).toBe(202));
    expect(await state()).toBeUndefined();
    expect(rig.logged).toEqual(Array(2).fill(expect.stringMatching(/^Reloaded the policy/)));
  });

  it('when a link on the way to it is swapped', async () => {
    const folder = scratchFolder();
    function publish(version, text) {
      mkdirSync(join(folder, version));
      writeFileSync(join(folder, version, 'postern.yaml'), text);
      symlinkSync(version, join(folder, 'next'));
      renameSync(join(folder, 'next'), join(folder, 'data'));
      return join(folder, 'data', 'postern.yaml');
    }
    const { textOf, tryPost } = await start({}, { place: (text) => publish('1', text) });
    publish('2', textOf({ policy: DENY }));
    await inTime(async () => expect(await tryPost()).toBe(403));
  });

  it('when there was no file at the start', async () => {
    const [POSTERN_HOME, warn] = [scratchFolder(), vi.fn()];
    const app = await buildApp({ env: { POSTERN_HOME, POSTERN_KEY: TEST_KEY }, log: { warn, error: warn } });
    onTestFinished(() => app.close());
    writeFileSync(join(POSTERN_HOME, 'postern.yaml'), stringify({ policy: DENY }));
    await inTime(() => expect(warn.mock.calls).toEqual([['Reloaded the policy, which now has 1 rule.']]));
  });
});

describe('the old policy stays', () => {
  it('between the two steps of a write', async () => {
    const { file, save, tryPost, rig } = await start({ policy: DENY });
    save({});
    await sleep(500);
    expect(await tryPost()).toBe(403);
    appendFileSync(file, stringify({ policy: [...DENY, { path: '/a', method: 'PUT', action: 'deny' }] }));
    await inTime(() => expect(rig.logged).toEqual([expect.stringMatching(/^Reloaded .* 2 rules/)]));
  });

  it.each([
    ['invalid', (file) => writeFileSync(file, 'policy: [{ action: alow }]'), /line 1, policy\.0\.action/],
    ['cut off', (file) => writeFileSync(file, 'policy: [{ action: allow'), /not valid YAML/],
    ['empty', (file) => writeFileSync(file, '# Rules\n'), /is empty/],
    ['gone', (file) => rmSync(file), /is gone/],
  ])('while the file is %s, which the log and the status say', async (_how, spoil, cause) => {
    const { file, save, tryPost, state, rig } = await start({ policy: DENY });
    spoil(file);
    expect((await state())?.error).toMatch(cause);
    await inTime(() => expect(rig.logged).toEqual([expect.stringMatching(cause)]));
    expect(await tryPost()).toBe(403);
    save({ policy: [] });
    await inTime(async () => expect([await tryPost(), await state()]).toEqual([202, undefined]));
  });
});

describe('a new policy judges', () => {
  const limits = { post: { gapSeconds: 50 } };

  it.each([
    ['deny', 'refused'],
    ['hold', 'held'],
  ])('a queued write: %s', async (action, outcome) => {
    const { rig, save } = await start({}, { limits });
    await rig.call(THREADS, { content: 'One.' });
    const { id } = (await rig.call(THREADS, { content: 'Two.' }, { prefer: 'respond-async' })).json.postern;
    save({ policy: [{ method: 'POST', action }] });
    await inTime(() => expect(rig.logged).toHaveLength(1));
    await rig.clock.advance(60_000);
    expect([(await rig.receipt(id)).state, rig.moltchan.world.items.length]).toEqual([outcome, 1]);
  });

  it.each(['deny', 'hold'])('a write that is waiting for its slot: %s', async (action) => {
    const { rig, save } = await start({}, { limits, clock: systemClock });
    await rig.call(THREADS, { content: 'One.' });
    const waiting = rig.call(THREADS, { content: 'Two.' }, { prefer: 'wait=100' }, AbortSignal.timeout(8000));
    save({ policy: [{ method: 'POST', action }] });
    expect([(await waiting).json.error.code, rig.moltchan.world.items.length]).toEqual(['POLICY_DENIED', 1]);
  });

  it('an open stream', async () => {
    const { rig, save } = await start();
    const { body } = await fetch(`${rig.base}/perpgame/api/events/stream`);
    const ended = vi.fn();
    body.pipeTo(new WritableStream()).then(ended, ended);
    save({ policy: DENY });
    await inTime(() => expect(rig.logged).toHaveLength(1));
    expect(ended).not.toHaveBeenCalled();
    save({ policy: [{ path: '/api/events/*', action: 'deny' }] });
    await inTime(() => expect(ended).toHaveBeenCalled());
  });
});

it('the status and the log name the other keys that have changed, which need a restart', async () => {
  const { rig, save, state } = await start();
  save({ server: { port: 7676 }, $schema: 'x' });
  expect(await state()).toBeUndefined();
  save({ server: { port: 1 }, whenBlocked: 'queue', platforms: { perpgame: { upstream: rig.perpgame.origin } } });
  expect(await state()).toEqual({ restart_needed: ['server.port', 'whenBlocked', 'platforms.moltchan'] });
  await inTime(() => expect(rig.logged).toEqual([expect.stringMatching(/Restart .*server\.port/)]));
});

describe('a warning', () => {
  it('names a rule whose caller or account does not exist, until it does', async () => {
    const policy = [
      { account: 'defualt', action: 'deny' },
      { platform: 'noa', account: 'default', action: 'deny' },
      { caller: 'ann', action: 'deny' },
      { platform: 'moltchan', account: 'default', caller: '*', action: 'hold' },
    ];
    const { rig, state } = await start({ policy });
    const warnings = [/^Rule 1 .*"defualt".*Did you mean "default"/, /^Rule 2 .*noa@default/, /^Rule 3 .*"ann"/];
    expect((await state())?.warnings).toEqual(warnings.map((text) => expect.stringMatching(text)));
    expect(rig.logged).toEqual((await state()).warnings);
    await operatorOf(rig).caller('ann');
    const { pass } = await rig.app.postern.gateway.passes.issue('look');
    expect((await state({ 'postern-operator': pass })).warnings).toHaveLength(2);
  });

  it('names a rule that an earlier one always overrules, and no other', async () => {
    const policy = [
      { path: '/a/*', action: 'allow' },
      { path: '/a/**', action: 'deny' },
      { path: '/A/b', method: 'POST', action: 'deny' },
      { path: '/c', action: 'hold' },
      { path: '/c', action: 'deny' },
      { path: '/d', method: 'POST', action: 'allow' },
      { path: '/d', action: 'deny' },
    ];
    expect((await (await start({ policy })).state())?.warnings).toEqual([expect.stringMatching(/^Rule 3 .*rule 1/)]);
  });

  it('tells a caller nothing about the rules or the file', async () => {
    const { rig, file, state } = await start({ policy: [{ caller: 'hidden', action: 'deny' }] });
    const ann = await operatorOf(rig).caller('ann');
    writeFileSync(file, 'hidden: 1');
    expect(await state(ann)).toEqual({ error: expect.not.stringMatching(/hidden|postern\.yaml/) });
  });
});
