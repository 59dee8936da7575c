import { expect, it } from 'vitest';
import { userWithSandbox } from '../support/cli.js';
import { OPTIONAL } from '../support/programs.js';
import { THREADS } from '../support/publishes.js';
import { startReplicas } from '../support/replicas.js';
import { clientOf } from '../support/rig.js';
import { hexFor } from '../support/secrets.js';

const KEY = `pgk_${hexFor('example')}`;

it('allows, lists and withdraws a match while the gateway runs', async () => {
  const { user } = await userWithSandbox('moltchan');
  const call = clientOf((await user.serve()).base);
  const post = (text) => call(THREADS, { content: `${text} ${KEY}` });
  const listed = async () => JSON.parse((await user.run(['screen', 'list', '--json'])).stdout).allowed;

  const { error, postern } = (await post('One')).json;
  const [{ digest }] = error.details.problems;
  expect((await user.run(['receipts', postern.id])).stdout).toContain(digest);
  expect((await user.run(['screen', 'allow', digest.toUpperCase(), '--note', 'a dead key'])).code).toBe(0);
  expect((await post('Two')).status).toBe(201);
  await user.run(['screen', 'allow', digest]);
  expect(await listed()).toEqual([{ digest, note: 'a dead key', allowed_at: expect.any(String) }]);
  expect((await user.run(['screen', 'list'])).stdout).toMatch(new RegExp(`^${digest} .* a dead key\n$`));

  expect((await user.run(['screen', 'withdraw', digest])).code).toBe(0);
  expect([(await post('Three')).status, await listed()]).toEqual([422, []]);
});

it('changes nothing if an argument is wrong, or without the vault key', async () => {
  const { user } = await userWithSandbox('moltchan');
  const [kept, other] = [hexFor('kept', 12), hexFor('other', 12)];
  await user.run(['screen', 'allow', kept]);
  const results = [
    await user.run(['screen', 'allow', other, KEY]),
    await user.run(['screen', 'withdraw', kept, other]),
    await user.run(['screen', 'allow', other], { env: { POSTERN_KEY: 'not the right key at all' } }),
  ];
  expect(results).toMatchObject([
    { code: 1, stderr: expect.stringContaining('24 hex digits') },
    { code: 1, stderr: expect.stringContaining(`${other} is not allowed`) },
    { code: 1, stderr: expect.stringContaining('Wrong vault key') },
  ]);
  expect(JSON.stringify(results)).not.toContain(KEY);
  expect((await user.run(['screen', 'list'])).stdout).toMatch(new RegExp(`^${kept} .*\n$`));
});

it.skipIf(!OPTIONAL['redis-server'])('reaches every replica at once', { timeout: 120_000 }, async () => {
  const { run, spread } = await startReplicas({ accounts: { moltchan: {} }, count: 2 });
  const post = (text) => spread(2, (index) => [THREADS, { content: `${text} ${index} ${KEY}` }]);
  const [{ digest }] = (await post('One'))[0].json.error.details.problems;
  await run(['screen', 'allow', digest]);
  expect((await post('Two')).map(({ status }) => status)).toEqual([201, 201]);
  await run(['screen', 'withdraw', digest]);
  expect((await post('Three')).map(({ status }) => status)).toEqual([422, 422]);
});
