import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { claim, reservePort } from '../support/ports.js';
import { times } from '../support/rig.js';

const RANGE = '/proc/sys/net/ipv4/ip_local_port_range';

const claimElsewhere = (port) =>
  execFileSync(
    process.execPath,
    ['-e', `import('./test/support/ports.js').then(({ claim }) => claim(${port})).then(String).then(console.log)`],
    { encoding: 'utf8' },
  ).trim();

it('reserved ports can be listened on, and no other test gets them while they are closed', async () => {
  const port = await reservePort(2);
  expect([claimElsewhere(port), claimElsewhere(port + 1), await claim(port)]).toEqual(['false', 'false', false]);
  const server = createServer();
  onTestFinished(() => void server.close());
  await once(server.listen(port, '127.0.0.1'), 'listening');
});

it('a port that something listens on is not reserved', async () => {
  const server = createServer();
  onTestFinished(() => void server.close());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  expect(await claim(server.address().port)).toBe(false);
});

it('reserved ports are not among those that the system hands out', async () => {
  const lowest = existsSync(RANGE) ? parseInt(readFileSync(RANGE, 'utf8')) : 49_152;
  expect(Math.max(...(await times(50, () => reservePort())))).toBeLessThan(lowest);
});
