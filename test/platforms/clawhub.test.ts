import { execFile } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { ANYONE } from '../../src/access/callers.js';
import { LOOPBACK_ONLY } from '../support/cli.js';
import { HUB, release } from '../support/publishes.js';
import { scratchFolder, startRig, stubServer } from '../support/rig.js';

async function start(settings = {}) {
  const rig = await startRig({ platforms: { clawhub: settings } });
  return { rig, account: await rig.account('clawhub'), ...rig.clawhub };
}

/** Publishes a folder with the real CLI, which has only a placeholder token. */
function publishWith(cli, { base }) {
  const folder = scratchFolder();
  mkdirSync(join(folder, 'tide', 'data'), { recursive: true });
  writeFileSync(join(folder, 'tide', 'SKILL.md'), '---\nname: tide\ndescription: Tides\n---\n밀물\r\n');
  writeFileSync(join(folder, 'tide', 'data', 'ports.json'), '{ "ports": [] }');
  writeFileSync(join(folder, 'config.json'), JSON.stringify({ registry: `${base}/clawhub`, token: 'postern-managed' }));
  const env = {
    ...{
      PATH: process.env.PATH,
      HOME: folder,
      CLAWHUB_CONFIG_PATH: join(folder, 'config.json'),
      CLAWHUB_DISABLE_TELEMETRY: '1',
    },
    ...{ CLAWHUB_REGISTRY: `${base}/clawhub`, CLAWHUB_SITE: base },
  };
  const args = [
    '--import',
    LOOPBACK_ONLY,
    resolve('node_modules', cli, 'bin/clawdhub.js'),
    'publish',
    './tide',
    '--version',
    '1.0.0',
  ];
  return new Promise((done) => {
    execFile(process.execPath, args, { cwd: folder, env }, (error, stdout, stderr) =>
      done({ code: error?.code ?? 0, output: stdout + stderr }),
    );
  });
}

const receipts = async (rig) => (await rig.call('GET /_postern/receipts')).json.receipts;

describe.each(['clawhub-multipart', 'clawhub-tickets'])('the real CLI %s', (cli) => {
  it('publishes through Postern, whatever host the platform names for uploads', async () => {
    const { rig, platform, world, account } = await start();
    const strays = [];
    platform.uploadOrigin = await stubServer((request, response) => response.end(String(strays.push(request.url))));
    expect(await publishWith(cli, rig)).toMatchObject({ code: 0 });
    expect(await receipts(rig)).toMatchObject([
      { state: 'verified', url: `${rig.clawhub.origin}/${account.id}/skills/tide` },
    ]);
    expect([strays, world.violations]).toEqual([[], []]);
  });

  it.each(['drop-reply', 'error-before'])('does not publish twice by resending under the fault %s', async (fault) => {
    const { rig, world } = await start();
    world.faults.on(fault, { times: 1 });
    const { code } = await publishWith(cli, rig);
    expect([code, world.items.length]).toEqual([0, 1]);
    expect(rig.seen('clawhub', 'POST /api/v1/skills')).toHaveLength(fault === 'drop-reply' ? 1 : 2);
  });

  it('is answered before it would give up on a slow platform, and its resend gets the first result', async () => {
    const { rig, platform } = await start();
    const { handle } = platform;
    let release;
    platform.handle = async (request) => {
      if (request.path === '/api/v1/skills') await new Promise((resume) => (release = resume));
      return handle(request);
    };
    const answered = [];
    rig.app.server.on('request', (request, response) =>
      response.on('finish', () => answered.push([request.url, response.statusCode])),
    );
    const run = publishWith(cli, rig);
    await vi.waitFor(() => expect(release).toBeDefined(), 30_000);
    await rig.clock.advance(12_000);
    await vi.waitFor(() => expect(answered.at(-1)).toEqual(['/clawhub/api/v1/skills', 504]), 10_000);
    release();
    expect(await run).toMatchObject({ code: 0 });
    expect(rig.seen('clawhub', 'POST /api/v1/skills')).toHaveLength(1);
  });
});

describe('ClawHub', () => {
  it.each([
    ['a first version', []],
    ['a later version', ['0.9.0']],
  ])('keeps %s pending through a long scan', async (_, earlier) => {
    const { rig, platform } = await start();
    for (const version of earlier) await rig.call(HUB, ...release('Old.', { version }));
    platform.scanMs = 30 * 3_600_000;
    const { status, json } = await rig.call(HUB, ...release('New.'));
    expect([status, json.ok, json.postern.state]).toEqual([202, true, 'pending']);
    await rig.clock.advance(20 * 3_600_000);
    expect((await rig.call(HUB, ...release('New.', {}, 'another-boundary'))).headers['postern-replayed']).toBe('true');
    await rig.clock.advance(11 * 3_600_000);
    expect((await receipts(rig))[0]).toMatchObject({ id: json.postern.id, state: 'verified' });
  });

  it('goes on with a publish that it has answered, though its connection is then hung up on', async () => {
    const { rig, world } = await start({ limits: { write: { gapSeconds: 3 } } });
    await rig.call(HUB, ...release('Old.', { version: '0.9.0' }));
    const waits = [];
    rig.clock.sleep = (_ms, signal) => new Promise((wake) => waits.push({ wake, signal }));
    const [body, headers] = release('New.');
    const request = { method: 'POST', url: '/clawhub/api/v1/skills', headers, body: Buffer.from(body), caller: ANYONE };
    const connection = new AbortController();
    const answer = rig.app.postern.gateway.handle({ ...request, base: rig.base }, connection);
    await vi.waitFor(() => expect(waits).toHaveLength(1));
    await rig.clock.advance(12_000);
    expect((await answer).status).toBe(202);
    connection.abort();
    expect(waits[0].signal.aborted).toBe(false);
    waits[0].wake();
    await vi.waitFor(() => expect(world.items).toHaveLength(2));
  });

  it('fails a version that its scan blocks', async () => {
    const { rig, platform } = await start();
    platform.scanMs = 60_000;
    const { id } = (await rig.call(HUB, ...release('Bad.'))).json.postern;
    platform.block('tide', '1.0.0');
    await rig.clock.advance(120_000);
    expect(await rig.receipt(id)).toMatchObject({ state: 'failed', diagnosis: expect.stringContaining('blocked') });
  });

  it.each([
    [{ slug: 'a--b' }, /slug/],
    [{ version: '1.0' }, /semantic version/],
    [{ acceptLicenseTerms: false }, /acceptLicenseTerms/],
  ])('refuses %o before it is sent', async (metadata, cause) => {
    const { rig, requests } = await start();
    expect((await rig.call(HUB, ...release('Text.', metadata))).json.error.message).toMatch(cause);
    const [body, headers] = release('Text.');
    expect((await rig.call(HUB, body.replace('name="files"', 'name="files[]"'), headers)).json.error.hint).toContain(
      'files[]',
    );
    expect(requests).toEqual([]);
  });

  it('sends uploads to the origin that the config names for them', async () => {
    const uploads = await stubServer(({ headers }, response) => response.end(String(headers.authorization.length)));
    const { rig, account } = await start({ uploads });
    expect((await rig.call(`${HUB}/-/upload/ticket`, '{')).text).toBe(String(`Bearer ${account.secrets[0]}`.length));
  });
});
