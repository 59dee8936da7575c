import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { newUser } from '../support/cli.js';
import { THREADS } from '../support/publishes.js';
import { startRig } from '../support/rig.js';

it('postern receipts and postern audit show what a running gateway has done', async () => {
  const [rig, user] = [await startRig(), newUser()];
  await rig.account('moltchan');
  const { id, url } = (await rig.call(THREADS, { title: 'Hi', content: 'a' })).json.postern;
  await rig.call(THREADS, { content: '' });
  appendFileSync(
    join(rig.env.POSTERN_HOME, 'audit', 'posts_2026-03-10.jsonl'),
    '{"platform":"x","error":"\\u001b[2J"}\n{"platfo',
  );
  const run = (...args) => user.run(args, { env: rig.env });
  const json = async (...args) => JSON.parse((await run(...args, '--json')).stdout);

  expect((await run('receipts')).stdout).toMatch(new RegExp(`refused +CONTENT_INVALID\n${id} .* verified +${url}\n`));
  expect(await json('receipts', '--state', 'verified', '--since', '2026-03-10')).toMatchObject({ receipts: [{ id }] });
  expect(await json('receipts', id)).toMatchObject({ id, url });
  expect(await run('receipts', '--since', 'soon')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('--since: expected a time'),
  });

  expect((await json('audit', '--platform', 'moltchan')).lines).toMatchObject([
    { title: 'Hi', verified: true },
    { error: 'CONTENT_INVALID' },
  ]);
  const { stdout, stderr } = await run('audit', '--limit', '2');
  expect([stdout.trim().split('\n').length, stdout.includes('\x1b'), stderr]).toEqual([
    2,
    false,
    expect.stringContaining('not whole: 1'),
  ]);
});
