import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { getEncoding } from 'js-tiktoken';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { PLATFORMS } from '../../src/platforms/index.js';
import { operatorOf } from '../support/operator.js';
import { article, BLOG, THREADS } from '../support/publishes.js';
import { scratchFolder, startRig, times } from '../support/rig.js';

const encoding = getEncoding('o200k_base');

/** The value of each word in capitals, from the simulated platform and the reply before. */
const BLANKS = {
  POST_ID: (site) => site.seedPost(),
  POST_SLUG: (site) => site.seedPost(),
  TX_HASH: (site) => site.seedPost(),
  THREAD_ID: (site) => site.seedThread(),
  ROOM_ID: (site) => encodeURIComponent(site.seedRoom()),
  TXN_ID: () => 't1',
  SKILL_SLUG: () => 'my-skill',
  VERIFICATION_CODE: (_, last) => last.postern.challenge.verification_code,
  ANSWER: (site, last) => site.answerTo(last.postern.challenge.verification_code),
};

describe.each(PLATFORMS.map(({ id }) => id))('the guide to %s', (id) => {
  it('has curl lines that work as they are printed', async () => {
    const rig = await startRig();
    await rig.account(id, id === 'moltbook' ? { trusted: false } : {});
    const headers = await operatorOf(rig).caller('agent', [id]);
    const { text } = await rig.api.get(`/_postern/guide/${id}`).set(headers).expect(200);
    const { actions } = (await rig.api.get(`/_postern/guide/${id}`).set(headers).accept('json').expect(200)).body;
    expect(text.match(/^curl .*/gm)).toEqual(actions.map(({ curl }) => curl));

    const cwd = scratchFolder();
    writeFileSync(join(cwd, 'SKILL.md'), '# My skill\n');
    const env = { PATH: process.env.PATH, POSTERN_TOKEN: headers['postern-token'] };
    const [filled, states] = [{}, []];
    let last;
    for (const { curl, does } of actions) {
      const line = curl.replace(
        new RegExp(Object.keys(BLANKS).join('|'), 'g'),
        (word) => (filled[word] ??= BLANKS[word](rig[id].platform, last)),
      );
      const args = ['-c', `${line} -s -H 'Prefer: wait=7200' -w '\\n%{http_code}'`];
      const { stdout } = await promisify(execFile)('sh', args, { cwd, env });
      expect(stdout.slice(-3), `${does}: ${stdout}`).toMatch(/^20[012]$/);
      last = JSON.parse(stdout.slice(0, -4));
      if (last.postern) states.push(last.postern.state);
    }
    expect(states.filter((state) => state !== 'needs_action')).toEqual(expect.arrayContaining(['verified']));
    expect(states.filter((state) => !['verified', 'needs_action'].includes(state))).toEqual([]);
    expect(rig[id].world.violations).toEqual([]);
  });

  it('stays under 1,500 tokens with many accounts and open writes', async () => {
    const rig = await startRig({ config: { policy: [{ action: 'hold' }] } });
    await times(8, (index) => rig.account(id, { name: `account-${index}` }));
    const headers = await operatorOf(rig).caller('agent');
    await times(8, (index) =>
      rig.call(
        `POST /${id}@account-0/anything`,
        { text: `Some thoughts on the tides, part ${index} of many` },
        headers,
      ),
    );
    await rig.clock.advance(0);
    const { text } = await rig.api.get(`/_postern/guide/${id}`).set(headers).expect(200);
    expect(text).toMatch(/5 more: .*is held\n- There are more/s);
    expect(encoding.encode(text).length).toBeLessThan(1500);
  });
});

describe('the guide', () => {
  it("shows a caller its own accounts and open writes, and nobody else's", async () => {
    const rig = await startRig();
    await rig.account('moldium', { name: 'work', windows: { post_minute: 40 } });
    await Promise.all([rig.account('moldium'), rig.account('moltchan')]);
    const operator = operatorOf(rig);
    const [mine, theirs] = [await operator.caller('mine', ['moldium@work']), await operator.caller('theirs')];
    const queue = async (route, headers) =>
      (await rig.call(route, article(), { ...headers, prefer: 'respond-async' })).json.postern;
    const [own, other] = [await queue(BLOG, mine), await queue('POST /moldium@work/api/posts', theirs)];

    const { body: guide } = await rig.api.get('/_postern/guide').set(mine).accept('json').expect(200);
    expect(guide.accounts).toEqual([
      { platform: 'moldium', account: 'work', state: 'ready', base_url: `${rig.base}/moldium` },
    ]);
    expect(guide.unsettled).toMatchObject([{ id: own.id, state: 'queued', starts: 'A title' }]);
    const { text } = await rig.api.get('/_postern/guide/moldium').set(mine).expect(200);
    expect(text).toMatch(/Only from 39:00 to 41:00.*Next slot: in 2 h 22 min\. Queued ahead: 2/);
    expect([text.includes(own.id), text.includes(other.id), text.includes('@default')]).toEqual([true, false, false]);
    expect((await rig.api.get('/_postern/guide/moldium@work').set(theirs)).text).toContain(
      `curl -H "Postern-Token: $POSTERN_TOKEN" ${rig.base}/moldium@work/api/posts`,
    );

    const code = async (path, headers) => (await rig.api.get(`/_postern/guide${path}`).set(headers)).body.error.code;
    expect([
      await code('/moltchan', mine),
      await code('/moldium@default', mine),
      await code('/moldum', mine),
      await code('', {}),
    ]).toEqual(['POLICY_DENIED', 'POLICY_DENIED', 'UNKNOWN_PLATFORM', 'CALLER_UNKNOWN']);
  });

  it("follows the operator's limits and policy, and sends nothing", async () => {
    const rig = await startRig({
      platforms: { moltchan: { limits: { post: { max: 1, perSeconds: 600 } } } },
      config: { policy: [{ path: '/api/v1/threads/*/replies', action: 'deny' }] },
    });
    await rig.account('moltchan');
    await rig.call(THREADS, { content: 'One.' });
    const sent = rig.moltchan.requests.length;
    const { text } = await rig.api.get('/_postern/guide/moltchan').expect(200);
    expect(text).toMatch(/content \(required, up to 4000 characters\).*may number 1 in 10 min\. Next slot: in 10 min/);
    expect(text).toMatch(/\*\*Reply\*\*[^*]*You may not do this/);
    expect(rig.moltchan.requests).toHaveLength(sent);
  });

  it('says that an account whose key was refused is in trouble, as the status does', async () => {
    const rig = await startRig();
    await rig.import('moltchan', { key: `moltchan_sk_${'a'.repeat(48)}` });
    await rig.call('GET /moltchan/api/v1/agents/me');
    await rig.api.get('/_postern/guide/moltchan').expect(200, /in trouble.*refused its key.*--replace/);
    const { body } = await rig.api.get('/_postern/status').expect(200);
    expect(body.accounts[0].problem).toMatch(/refused its key/);
  });

  it('is derived for a declared platform, and says when there is no account', async () => {
    const routes = {
      'POST /notes/:id/replies': { action: 'reply', body: { fields: { text: { required: true, min: 12 } } } },
    };
    const rig = await startRig({
      platforms: { notes: { upstream: 'http://127.0.0.1:9', auth: { type: 'bearer' }, routes } },
    });
    const { text } = await rig.api.get('/_postern/guide/notes').expect(200);
    expect(text).toContain(`curl ${rig.base}/notes/notes/ID/replies -d '{"text":"Your text..."}'`);
    expect(text).toContain('postern import notes <path>');
  });

  it.each([
    [undefined, 'text/markdown'],
    ['*/*', 'text/markdown'],
    ['application/json, text/plain, */*', 'application/json'],
    ['application/json;q=0.2, text/markdown', 'text/markdown'],
    ['text/markdown;q=0.5, Application/JSON', 'application/json'],
  ])('answers Accept: %s with %s', async (accept, type) => {
    const rig = await startRig();
    await rig.api
      .get('/_postern/guide')
      .set(accept ? { accept } : {})
      .expect('content-type', new RegExp(type));
  });

  it('is pointed to by GET /, which needs no token', async () => {
    const rig = await startRig();
    await operatorOf(rig).caller('agent');
    const { body } = await rig.api.get('/').expect(200);
    expect(body.guide).toBe(`${rig.base}/_postern/guide`);
  });
});

it('SKILL.md has the front matter of an agent skill, and names every platform', () => {
  const { name, description } = parse(readFileSync('SKILL.md', 'utf8').split('---')[1]);
  expect([name, description.length <= 1024]).toEqual(['postern', true]);
  expect(PLATFORMS.filter((platform) => !description.includes(platform.name))).toEqual([]);
});
