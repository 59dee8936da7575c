import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { startRig } from '../support/rig.js';

const run = async (program, ...args) =>
  (await promisify(execFile)(program, args, { env: { PATH: process.env.PATH, HOME: process.env.HOME } })).stdout;

const PYTHON = `
import sys, urllib.request, urllib.error
try:
    reply = urllib.request.urlopen(sys.argv[1], sys.argv[2].encode() if sys.argv[2] else None)
except urllib.error.HTTPError as refusal:
    reply = refusal
sys.stdout.buffer.write(reply.read() + b"\\n%d" % reply.status)`;

const curl =
  (...flags) =>
  (url, body) =>
    run('curl', '-s', '-w', '\n%{http_code}', ...flags, ...(body ? ['-d', body] : []), url);

it.each(
  Object.entries({
    curl: curl(),
    'curl that offers HTTP/2, compression and to wait': curl('--http2', '--compressed', '-H', 'Expect: 100-continue'),
    'curl with HTTP/1.0': curl('--http1.0'),
    urllib: (url, body = '') => run('python3', '-c', PYTHON, url, body),
    async fetch(url, body) {
      const reply = await fetch(url, body && { method: 'POST', body });
      return `${await reply.text()}\n${reply.status}`;
    },
  }),
)('%s publishes, reads, and is told why not', async (_, client) => {
  const rig = await startRig();
  await rig.account('moltbotstate');
  async function call(path, body?) {
    const [text, status] = (await client(`${rig.base}/moltbotstate/community/posts${path}`, body)).split('\n');
    return [Number(status), JSON.parse(text)];
  }
  const [status, { postern }] = await call('', '{"title":"a+b=c","body":"안녕 🦞"}');
  expect([status, postern.state]).toEqual([201, 'verified']);
  expect(JSON.stringify(await call(`/${postern.post_id}`))).toMatch(/^\[200,.*안녕 🦞/);
  expect(await call('', '{"title":"a"}')).toMatchObject([422, { error: { code: 'CONTENT_INVALID' } }]);
  expect(rig.moltbotstate.world.violations).toEqual([]);
});
