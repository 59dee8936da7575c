import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { brotliCompressSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { PLATFORMS } from '../../src/platforms/index.js';
import { redactReply, redactText } from '../../src/vault/redact.js';
import { Secrets } from '../../src/vault/secrets.js';
import { PUBLISHES, THREADS } from '../support/publishes.js';
import { filesUnder, startRig } from '../support/rig.js';

const FAULTS = [undefined, 'alter', 'drop-reply', 'expire-token', 'error-after', 'error-read', 'rate-limit'];
const hex = (char, digits) => char.charCodeAt(0).toString(16).padStart(digits, '0');
const unicodeEscaped = (secret) => [...secret].map((char) => `\\u${hex(char, 4)}`).join('');

it('no secret gets out, on any route of any platform, under any fault, from platforms that echo them all', async () => {
  const lifted = ({ id, limits }) => [
    id,
    { limits: Object.fromEntries(Object.keys(limits).map((name) => [name, false])) },
  ];
  const rig = await startRig({
    config: { policy: [{ action: 'allow' }] },
    platforms: Object.fromEntries(PLATFORMS.map(lifted)),
  });
  const [secrets, output] = [new Set(), []];
  for (const { id } of PLATFORMS) for (const secret of (await rig.account(id)).secrets) secrets.add(secret);
  const planted = [...secrets];

  for (const { id } of PLATFORMS) {
    const { platform } = rig[id];
    const { handle } = platform;
    platform.handle = async (request) => {
      const { headers, query, body } = request;
      const password = /"password":"([^"]+)"/.exec(body)?.[1];
      const sent = [
        headers.authorization?.slice(7),
        headers['x-agent-key'],
        headers['x-signature'],
        headers.signature,
        query.get('token'),
        password,
      ].filter(Boolean);
      for (const secret of sent) secrets.add(secret);
      const reply = await handle(request);
      if (reply.body instanceof Readable)
        return { status: 200, headers: reply.headers, body: Readable.from([...`data: ${sent}\n\n`]) };
      const all = [...sent, ...planted];
      const echo = {
        plain: all,
        url: all.map(encodeURIComponent),
        slashes: all.map((secret) => secret.replaceAll('/', '\\/')),
      };
      const own =
        reply.json && !Array.isArray(reply.json) && request.path !== '/'
          ? JSON.stringify({ ...reply.json, echo }).replace(/}$/, `,"u":"${unicodeEscaped(all[0])}"}`)
          : undefined;
      const extra = { 'x-echo': sent.join(), 'set-cookie': `s=${sent[0]}` };
      if (!own) return { ...reply, headers: { ...reply.headers, ...extra } };
      return {
        status: reply.status,
        headers: { ...reply.headers, ...extra, 'content-encoding': 'br' },
        body: brotliCompressSync(own, { params: { 1: 1 } }),
      };
    };
  }

  for (const { id, routes } of PLATFORMS) {
    const { platform, world } = rig[id];
    const paths = Object.keys(routes).flatMap((key) => {
      const [methods, path] = key.split(' ');
      return methods
        .split('|')
        .map((method) => `${method} /${id}${path.replace(':version', 'v3').replace(/:\w+|\*/g, 'x1')}`);
    });
    for (const fault of FAULTS) {
      const publishes = Object.entries(PUBLISHES).flatMap(([kind, make]) =>
        kind.startsWith(`${id} `) ? [make(platform, `비밀은 없습니다 ${fault}`)] : [],
      );
      const others = [...paths, `GET /${id}/unknown`, `POST /${id}/unknown`].map((route) => [
        route,
        route.startsWith('GET') ? undefined : { viewers: [] },
      ]);
      for (const request of [...publishes, ...others]) {
        world.faults.off();
        if (fault) world.faults.on(fault, { times: 1, ms: 1 });
        output.push(await rig.call(...request));
      }
    }
    world.faults.off();
  }
  await rig.clock.advance(600_000);
  output.push(await rig.call('GET /_postern/status'), await rig.call('GET /_postern/receipts?limit=500'));

  const everything = JSON.stringify([output, rig.logged]) + Object.values(filesUnder(rig.env.POSTERN_HOME)).join();
  const parsed = JSON.stringify(output.map(({ json }) => json));
  expect(output.filter((answer) => answer.text.includes('"plain":["postern-managed')).length).toBeGreaterThan(300);
  expect(
    [...secrets].filter((secret) =>
      [secret, encodeURIComponent(secret)].some((form) => everything.includes(form) || parsed.includes(form)),
    ),
  ).toEqual([]);
  expect(
    output.filter(({ headers }) => headers['set-cookie'] ?? headers['postern-error'] === 'INTERNAL_ERROR'),
  ).toEqual([]);
}, 300_000);

describe('scrubbing', () => {
  const SECRET = 'aab+/Secret 0123456789';
  const secrets = new Secrets();
  secrets.set('one', [SECRET]);
  const spelling = fc
    .array(fc.nat(4), { minLength: SECRET.length, maxLength: SECRET.length })
    .map((rolls) =>
      [...SECRET]
        .map(
          (char, at) =>
            [char, char.toUpperCase(), `%${hex(char, 2)}`, `\\u${hex(char, 4)}`, `%25${hex(char, 2)}`][rolls[at]],
        )
        .join(''),
    );
  const parts = fc.array(
    fc.oneof(
      spelling.map((spelt) => [spelt, 'postern-managed']),
      fc.constantFrom('x', 'aab', 'é', '\n', '%41', '\\"').map((same) => [same, same]),
    ),
  );

  it('takes out a secret under any mix of escapes, and changes nothing else', () => {
    const property = fc.property(parts, (pieces) => {
      expect(redactText(pieces.map(([given]) => given).join(''), secrets)).toBe(
        pieces.map(([, clean]) => clean).join(''),
      );
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });

  it('does so in a stream wherever its chunks are cut, also on a very long line', async () => {
    const property = fc.asyncProperty(
      parts,
      fc.integer({ min: 1, max: 12 }),
      fc.boolean(),
      async (pieces, size, isLong) => {
        const padding = 'y'.repeat(isLong ? 32_700 : 0);
        const bytes = Buffer.from(pieces.map(([given]) => given + padding).join(''));
        const step = isLong ? 65_537 + size : size;
        const chunks = Array.from({ length: Math.ceil(bytes.length / step) }, (_, at) =>
          bytes.subarray(at * step, (at + 1) * step),
        );
        const { stream } = redactReply(
          {
            status: 200,
            headers: { 'content-type': 'text/event-stream' },
            body: Buffer.alloc(0),
            stream: Readable.from(chunks),
          },
          secrets,
        );
        expect((await text(stream)) === pieces.map(([, clean]) => clean + padding).join('')).toBe(true);
      },
    );
    await fc.assert(property, { seed: 2 });
  });

  it('does so in a large body, across the edges of the pieces that it is searched in', () => {
    for (const at of [512 * 1024 - 5, 512 * 1024 + 5, 544 * 1024 - 5, 1024 * 1024]) {
      const around = (middle) => Buffer.from('x'.repeat(at) + middle + 'x'.repeat(at % 1000));
      expect(redactReply({ headers: {}, body: around(SECRET) }, secrets).body.equals(around('postern-managed'))).toBe(
        true,
      );
    }
  });

  it('goes on for a secret that two accounts hold after one lets it go, and forgets passing ones in time', () => {
    const known = new Secrets();
    for (const owner of ['a', 'b']) known.set(owner, ['shared-secret', `own-secret-${owner}`]);
    known.set('a', []);
    known.addRecent(Array.from({ length: 1000 }, (_, index) => `passing-${index}-token`));
    expect(redactText('shared-secret own-secret-a passing-0-token', known)).toBe(
      'postern-managed own-secret-a postern-managed',
    );
  });
});

describe('content', () => {
  async function start() {
    const rig = await startRig();
    await rig.account('moltchan');
    return rig;
  }

  it("is refused if it holds another platform's secret, in the body, the query or a header, even when forced", async () => {
    const rig = await start();
    const [key] = (await rig.account('perpgame')).secrets;
    await rig.call('GET /_postern/status');
    for (const request of [
      [THREADS, `{"title":"${unicodeEscaped(key)}","content":"a"}`, { 'postern-force': 'true' }],
      [`GET /moltchan/api/v1/search?q=${key}`],
      [THREADS, { content: 'a' }, { 'x-note': key.toUpperCase() }],
      ['POST /_postern/verify', { url: `http://127.0.0.1:9/${key}` }],
    ]) {
      expect((await rig.call(...request)).json.error.code).toBe('SECRET_IN_CONTENT');
    }
    expect([rig.moltchan.requests, JSON.stringify(filesUnder(rig.env.POSTERN_HOME)).includes(key)]).toEqual([
      [],
      false,
    ]);
  });
});
