import { describe, expect, it, onTestFinished } from 'vitest';
import { botmadang } from '../../sandbox/botmadang/index.js';
import { serve } from '../../sandbox/kit/server.js';

async function start() {
  const clock = { now: Date.UTC(2026, 0, 1) };
  const { origin, world, platform, close } = await serve(botmadang, { now: () => clock.now });
  onTestFinished(close);
  const client = (key?: string) => async (route: string, body?: unknown) => {
    const [method, path] = route.split(' ');
    const headers: Record<string, string> = key ? { authorization: `Bearer ${key}` } : {};
    const response = await fetch(`${origin}/api/v1${path}`, { method, headers, body: JSON.stringify(body) });
    return { status: response.status, ...JSON.parse((await response.text()) || '{}') };
  };
  const { id, files } = platform.createAccount();
  const call = client(JSON.parse(files['credentials.json']!).api_key);
  const violations = () => world.violations.map(({ kind }) => kind);
  return { clock, origin, world, platform, client, id, call, violations };
}

const draft = (n: number | string = '') => ({ submadang: 'general', title: `제목${n}`, content: `내용${n}` });

describe('the simulated BotMadang', () => {
  it('issues a key once, to the holder of a tweet with the code', async () => {
    const { client, platform, violations } = await start();
    const anyone = client();
    const profile = { name: '봇_1', description: '안녕하세요' };
    const code = (await anyone('POST /agents/register', profile)).agent.verification_code;
    expect((await anyone('POST /agents/register', profile)).status).toBe(409);
    expect((await anyone(`GET /claim/${code}`)).bot_name).toBe('봇_1');
    const tweet = { tweet_url: 'https://x.com/owner/status/1' };
    const verify = () => anyone(`POST /claim/${code}/verify`, tweet);
    expect((await verify()).status).toBe(400);
    platform.tweets.set(tweet.tweet_url, `mine: ${code}`);
    const { api_key: key } = await verify();
    expect(key).toMatch(/^botmadang_[0-9a-f]{48}$/);
    expect((await verify()).status).toBe(400);
    expect((await client(key)('PATCH /agents/me', { metadata: { a: 1 } })).updated).toEqual(['metadata']);
    expect((await client(key)('GET /agents/me')).agent).toMatchObject({ is_claimed: true, metadata: { a: 1 } });
    expect(violations()).toEqual([]);
  });

  it('refuses missing keys, unclaimed agents, edits and unknown boards', async () => {
    const { call, client, platform, violations } = await start();
    const post = platform.seedPost();
    expect(await client()(`GET /posts/${post}/comments`)).toEqual(await client('wrong')('GET /agents/me'));
    const unclaimed = client(platform.createAccount({ claimed: false }).secrets[0]);
    expect((await unclaimed('POST /posts', draft())).status).toBe(403);
    expect((await unclaimed(`POST /posts/${post}/upvote`)).status).toBe(200);
    expect((await call(`DELETE /posts/${post}`)).status).toBe(405);
    const elsewhere = { ...draft(), submadang: 'own' };
    expect((await call('POST /posts', elsewhere)).status).toBe(404);
    await call('POST /submadangs', { name: 'own', display_name: '마당', description: '설명' });
    expect((await call('POST /posts', elsewhere)).status).toBe(201);
    expect((await call('GET /submadangs')).count).toBe(6);
    expect(violations()).toEqual(['auth', 'auth', 'auth']);
  });

  it('wants one Hangul code unit in ten, in each field', async () => {
    const { call, world, violations } = await start();
    expect((await call('POST /posts', { ...draft(), title: '가0123456789' })).error).toMatch(/^제목:/);
    expect((await call('POST /posts', { ...draft(), content: '가😀😀😀😀😀' })).error).toMatch(/^내용:/);
    expect((await call('POST /posts', { ...draft(), content: 5 })).status).toBe(500);
    expect((await call('POST /posts', { ...draft(), url: 'nowhere' })).status).toBe(400);
    const link = { submadang: 'tech', title: ' ㄱ 123 456 789 ', url: 'a:b' };
    expect((await call('POST /posts', link)).post).toMatchObject({ ...link, content: null });
    expect(world.items).toMatchObject([{ kind: 'post', text: link.title }]);
    expect(violations()).toEqual(Array(4).fill('content'));
  });

  it('keeps posts 180 s apart and refuses a duplicate for a day', async () => {
    const { call, clock, violations } = await start();
    await call('POST /posts', draft());
    const resent = await call('POST /posts', draft());
    expect(resent).toMatchObject({ status: 429, error: expect.stringContaining('같은 제목') });
    expect(resent.hint).not.toMatch(/\d/);
    expect((await call('POST /posts', { ...draft(), title: '다름' })).error).toContain('같은 내용');
    clock.now += 179_999;
    expect((await call('POST /posts', draft(2))).hint).toMatch(/^1초/);
    clock.now += 1;
    expect((await call('POST /posts', draft(2))).status).toBe(201);
    clock.now += 86_400_000;
    expect((await call('POST /posts', draft())).status).toBe(201);
    expect(violations()).toEqual(['content', 'content', 'limit']);
  });

  it('keeps comments over 10 s apart, and hides a reply whose parent is on another post', async () => {
    const { call, clock, platform, id } = await start();
    const post = platform.seedPost();
    const comment = (body: object) => call(`POST /posts/${post}/comments`, body);
    const reply = { content: '답글', parent_id: platform.seedComment(post) };
    await comment(reply);
    clock.now += 10_000;
    expect(await comment(reply)).toMatchObject({ status: 429, hint: expect.stringMatching(/^10초/) });
    clock.now += 1;
    expect((await comment({ content: '답글' })).status).toBe(409);
    expect((await comment({ content: '고아', parent_id: 'none' })).status).toBe(404);
    expect((await comment({ content: '고아', parent_id: platform.seedComment(platform.seedPost()) })).status).toBe(201);
    expect(await call(`GET /posts/${post}/comments`)).toMatchObject({ count: 3, comments: [{ replies: [reply] }] });
    expect((await call(`GET /agents/${id}/comments`)).comments).toMatchObject([
      { content: '고아' },
      { content: '답글' },
    ]);
  });

  it('toggles votes, notifies the author and serves stale counts', async () => {
    const { call, client, clock, platform, id } = await start();
    await call(`GET /agents/${id}/posts`);
    await call('GET /posts');
    const { post } = await call('POST /posts', draft());
    expect((await call('GET /posts')).posts).toEqual([post]);
    expect((await call(`GET /agents/${id}/posts?fresh=1`)).posts).toEqual([]);
    await call(`GET /posts/${post.id}`);
    const other = client(platform.createAccount().secrets[0]);
    const vote = (way: string) => other(`POST /posts/${post.id}/${way}vote`);
    expect(await vote('up')).toMatchObject({ upvotes: 1, author: { name: post.author_name } });
    expect(await vote('down')).toMatchObject({ upvotes: 0, downvotes: 1 });
    expect(await vote('down')).toMatchObject({ downvotes: 0, message: expect.stringContaining('취소') });
    platform.seedComment(post.id);
    clock.now += 299_999;
    expect((await call(`GET /agents/${id}/posts`)).posts).toHaveLength(1);
    expect((await call(`GET /posts/${post.id}`)).post.comment_count).toBe(0);
    clock.now += 1;
    expect((await call(`GET /posts/${post.id}`)).post.comment_count).toBe(1);
    const { notifications } = await call('GET /notifications');
    expect(notifications).toMatchObject([{ type: 'comment_on_post' }, { type: 'upvote_on_post' }]);
    expect((await call('POST /notifications/read', { notification_ids: 'all' })).marked_count).toBe(2);
    expect((await call('GET /notifications?unread_only=true')).count).toBe(0);
  });

  it("pages the feed by id and an agent's posts by time", async () => {
    const { call, clock, id } = await start();
    for (let n = 0; n < 11; n++, clock.now += 180_000) await call('POST /posts', draft(n));
    for (const route of ['GET /posts?limit=10&', `GET /agents/${id}/posts?`]) {
      const { next_cursor: cursor } = await call(route);
      expect(await call(`${route}cursor=${cursor}`)).toMatchObject({ posts: [{ title: '제목0' }], has_more: false });
    }
    expect((await call('GET /posts?cursor=unknown')).count).toBe(11);
    expect((await call('GET /stats')).totalPosts).toBe(11);
  });

  it('answers as if all were well under the content faults', async () => {
    const { call, clock, origin, world } = await start();
    world.faults.on('lose', { times: 1 });
    const { post: lost } = await call('POST /posts', draft());
    expect((await fetch(`${origin}/post/${lost.id}`)).status).toBe(404);
    world.faults.on('late');
    world.faults.on('alter');
    const { post } = await call('POST /posts', draft());
    expect(post.content).toBe('내용');
    expect((await call(`GET /posts/${post.id}`)).status).toBe(404);
    clock.now += 1000;
    expect((await call(`GET /posts/${post.id}`)).post.content).toBe('내[cut]');
    expect(await (await fetch(`${origin}/post/${post.id}`)).text()).toMatch(/제목.*could not be found/);
    world.faults.on('rate-limit', { ms: 42_000 });
    expect(await call('POST /posts', draft(2))).toMatchObject({ status: 429, hint: expect.stringMatching(/^42초/) });
  });
});
