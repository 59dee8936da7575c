import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { reservePort } from './ports.js';
import { OPTIONAL } from './programs.js';

/** A real redis-server of its own, with the settings that the manual asks for. Call `remove` when done. */
export async function startRedis(...more) {
  const [dir, port] = [mkdtempSync(join(tmpdir(), 'postern-redis-')), await reservePort()];
  const args = [
    '--port',
    port,
    '--bind',
    '127.0.0.1',
    '--dir',
    dir,
    '--save',
    '',
    '--appendonly',
    'yes',
    '--appendfsync',
    'always',
    ...more,
  ];
  let child;
  const redis = {
    port,
    dir,
    url: `redis://127.0.0.1:${port}`,
    async start() {
      child = spawn(OPTIONAL['redis-server'], args.map(String), { stdio: ['ignore', 'pipe', 'inherit'] });
      let output = '';
      await new Promise((resolve, reject) => {
        child.stdout.on('data', (chunk) => (output += chunk).includes('Ready to accept') && resolve());
        child.on('exit', () => reject(new Error(`redis-server did not start: ${output}`)));
      });
    },
    signal: (name) => child.kill(name),
    async kill() {
      if (child.kill('SIGKILL')) await once(child, 'exit');
    },
    async command(...words) {
      const client = new Redis(port, '127.0.0.1');
      return client.call(...words).finally(() => client.disconnect());
    },
    async remove() {
      await redis.kill();
      rmSync(dir, { recursive: true, force: true });
    },
  };
  await redis.start();
  return redis;
}
