import { once } from 'node:events';
import { connect } from 'node:net';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { expect, it, onTestFinished, vi } from 'vitest';
import { newUser } from '../support/cli.js';
import { THREADS } from '../support/publishes.js';
import { clientOf, stubServer } from '../support/rig.js';

const MIB = 2 ** 20;

/** A real gateway with a small heap, in front of a platform that misbehaves by path. */
async function start(server = {}) {
  const hanging = [];
  const upstream = await stubServer(async (request, response) => {
    let size = 0;
    for await (const chunk of request) size += chunk.length;
    if (request.url === '/bomb')
      response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(Buffer.alloc(100 * MIB)));
    else if (request.url.startsWith('/large'))
      Readable.from(Array(70).fill(Buffer.alloc(MIB))).pipe(response.writeHead(request.url === '/large' ? 200 : 500));
    else if (request.url === '/hang') hanging.push(response);
    else response.end(String(size));
  });
  const user = newUser();
  user.save({
    'config.json': JSON.stringify({ server, platforms: { moltchan: { upstream }, clawhub: { upstream } } }),
  });
  await user.run(['import', 'moltchan', '-'], { input: `moltchan_sk_${'a'.repeat(48)}` });
  await user.run(['import', 'clawhub', '-'], { input: `clh_${'b'.repeat(40)}` });
  const gateway = user.start(['serve', '--port', '0', '--config', 'config.json'], {
    env: { NODE_OPTIONS: '--max-old-space-size=96' },
  });
  const [base] = /http:\S+/.exec(await gateway.printed(/listening/));
  async function open(head = '') {
    const socket = connect(new URL(base).port, '127.0.0.1');
    onTestFinished(() => socket.destroy());
    await once(socket, 'connect');
    socket.write(head);
    return socket;
  }
  return { base, hanging, open, call: clientOf(base) };
}

const head = (length) => `POST /moltchan/a HTTP/1.1\r\nHost: localhost\r\nContent-Length: ${length}\r\n\r\n`;
const firstReply = async (socket) => String((await once(socket, 'data'))[0]);

it('takes a 50 MiB upload, refuses what is past each size limit, and lives on', async () => {
  const { call, open } = await start();
  const upload = Buffer.alloc(50 * MIB, 'Some text, 100%25 "of \\"it\\"" ');
  expect((await call('POST /clawhub/api/v1/skills/-/upload/t', upload)).text).toBe(String(upload.length));
  expect(await firstReply(await open(head(65 * MIB)))).toMatch(/^HTTP\/1.1 413[^]*TOO_LARGE/);
  for (const [request, cause] of [
    [[THREADS, `[${'{},'.repeat(5 * MIB)}{}]`], /a JSON body may have/],
    [[THREADS, `{"a":${'['.repeat(200_000)}${']'.repeat(200_000)}}`], /nested more than 100/],
    [['GET /moltchan/a', undefined, { 'x-large': 'x'.repeat(40_000) }], /headers are larger than 32768/],
    [['GET /moltchan/bomb'], /unpacks to more than/],
    [['GET /moltchan/large-error'], /larger than server.maxReplyBytes/],
  ]) {
    expect((await call(...request)).json.error.message).toMatch(cause);
  }
  expect((await call('GET /moltchan/large')).text).toHaveLength(70 * MIB);
});

it('refuses a large body while too many are in hand, and takes a small one, also in chunks', async () => {
  const MOST = 100_000;
  const { base, call, open } = await start({ maxBodyBytes: MOST });
  const large = 'x'.repeat(MOST / 2);
  const chunked = (...chunks) =>
    fetch(`${base}/moltchan/a`, {
      method: 'POST',
      duplex: 'half',
      body: Readable.toWeb(Readable.from(chunks.map((one) => Buffer.from(one)))),
    });
  expect([await (await chunked('ab', 'c')).text(), (await chunked('x'.repeat(MOST + 1))).status]).toEqual(['3', 413]);
  const sockets = await Promise.all([1, 2, 3, 4].map(() => open(head(MOST))));
  await vi.waitFor(
    async () => expect((await call('POST /moltchan/a', large)).json?.error?.message).toMatch(/large bodies/),
    10_000,
  );
  expect([(await chunked(large)).status, (await call('POST /moltchan/a', 'x')).status]).toEqual([503, 200]);
  for (const socket of sockets) socket.destroy();
  await vi.waitFor(async () => expect((await call('POST /moltchan/a', large)).status).toBe(200), 10_000);
});

it('turns a slow sender away', async () => {
  const { open } = await start({ receiveSeconds: 1 });
  const replies = await Promise.all([
    text(await open('GET /moltchan/a HTTP/1.1\r\nHo')),
    text(await open(`${head(10)}abc`)),
  ]);
  expect(replies).toEqual(Array(2).fill(expect.stringMatching(/^HTTP\/1.1 408[^]*TOO_SLOW/)));
});

it('refuses one request too many, and one connection too many', async () => {
  const { call, open, hanging } = await start({ maxRequests: 2, maxConnections: 5 });
  const waiting = [call('GET /moltchan/hang'), call('GET /moltchan/hang')];
  await vi.waitFor(() => expect(hanging).toHaveLength(2), 10_000);
  expect(await call('GET /moltchan/a')).toMatchObject({
    status: 503,
    text: expect.stringContaining('server.maxRequests'),
  });
  for (const response of hanging) response.end();
  await Promise.all(waiting);

  for (let count = 0; count < 5; count++) await open();
  expect(await text(await open('GET /moltchan/hang HTTP/1.1\r\nHost: localhost\r\n\r\n'))).toMatch(
    /^HTTP\/1.1 503[^]*server.maxConnections/,
  );
  expect(hanging).toHaveLength(2);
});
