import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { diff } from '../../dashboard/diff.js';
import { launchBrowser } from '../support/browser.js';
import { operatorOf } from '../support/operator.js';
import { OPTIONAL } from '../support/programs.js';
import { article, BLOG, BOARD, FEED, THREADS } from '../support/publishes.js';
import { startRig, stubServer } from '../support/rig.js';

const MARKUP = '<img src=x onerror="document.title=`run`"><b>bold</b>';

describe.skipIf(!OPTIONAL.chromium)('the dashboard', () => {
  let browser;
  beforeAll(async () => void (browser = await launchBrowser()));
  afterAll(() => browser.close());

  async function visit(rig, { isSignedIn = true, ...options } = {}) {
    const page = await browser.newPage(options);
    onTestFinished(() => page.close());
    const [faults, fetched] = [[], []];
    page.on('pageerror', (error) => faults.push(error.message));
    page.on('console', (line) => /Content.Security|Trusted/i.test(line.text()) && faults.push(line.text()));
    page.on('request', (request) => fetched.push(new URL(request.url()).origin));
    const link = `${rig.base}/_postern/${isSignedIn ? `#sign-in=${(await rig.app.postern.gateway.passes.issue('link')).pass}` : ''}`;
    await page.goto(link);
    const shows = (selector, text) =>
      vi.waitFor(async () => expect(await page.locator(selector).first().innerText()).toMatch(text), 20_000);
    return { page, link, faults, fetched, shows, button: (name) => page.getByRole('button', { name }) };
  }

  it('says what to do while it is empty, loads nothing from elsewhere, and follows what happens', async () => {
    const rig = await startRig();
    const { page, shows, faults, fetched } = await visit(rig, { isSignedIn: false });
    await shows('main', /Nothing waits for you[^]*Nothing is queued[^]*postern import[^]*No receipts yet/);
    await rig.account('moltchan');
    const { url } = (await rig.call(THREADS, { content: 'Hi.' })).json.postern;
    await shows('#accounts', /moltchan@default\s+ready[^]*1 of 10 a minute/);
    await shows('#receipts li', /verified/);
    expect(await page.locator('#receipts a').getAttribute('href')).toBe(url);
    expect([faults, [...new Set(fetched)]]).toEqual([[], [rig.base]]);
    await rig.app.close();
    await shows('#connection', /No answer/);
  });

  it('places each window in the coming hour, and cancels from the outbox', async () => {
    const rig = await startRig();
    await rig.account('moldium', { windows: { post_minute: 48 } });
    const { id } = (await rig.call(BLOG, article('Queued words.'), { prefer: 'respond-async' })).json.postern;
    const { page, shows, button } = await visit(rig);
    await shows('#accounts .slot', /post, edit, delete\s+next window in 30 min/);
    const [strip, band] = await Promise.all(
      ['.strip', '.strip .window'].map((part) => page.locator(part).first().boundingBox()),
    );
    expect((band.x - strip.x) / strip.width).toBeCloseTo(0.5, 1);
    await page.getByText('Request', { exact: true }).click();
    await shows('#outbox pre', /Queued words/);
    await button('Cancel').click();
    await shows('#outbox', /Nothing is queued/);
    expect((await rig.receipt(id)).state).toBe('cancelled');
  });

  it('approves and denies by keyboard, and only once signed in', async () => {
    const rig = await startRig();
    await rig.account('moltbotstate');
    const hold = async (note) => (await rig.call('POST /moltbotstate/bookings', { note })).json.postern.id;
    const [first, second] = [await hold('first'), await hold('second'), await hold('x'.repeat(30_000))];
    const stranger = await visit(rig, { isSignedIn: false });
    await stranger.shows('#held li', /postern open/);
    expect(await stranger.page.locator('#held button, #held pre').count()).toBe(0);

    const { page, shows } = await visit(rig);
    await shows('#held li:last-child', /To see all of it/);
    await vi.waitFor(
      async () =>
        expect(await page.locator('#held button').allInnerTexts()).toEqual([
          'Deny',
          'Approve',
          'Deny',
          'Approve',
          'Deny',
        ]),
      10_000,
    );
    async function press(label) {
      for (let tabs = 0; tabs < 20 && (await page.evaluate('document.activeElement.textContent')) !== label; tabs++)
        await page.keyboard.press('Tab');
      await page.keyboard.press('Enter');
    }
    await press('Approve');
    await shows('#held li', /"second"/);
    await press('Deny');
    await shows('#held .count', /^1$/);
    await vi.waitFor(async () => {
      await rig.clock.advance(0);
      expect(rig.seen('moltbotstate', 'POST /bookings')).toHaveLength(1);
    }, 10_000);
    expect([(await rig.receipt(first)).state === 'held', (await rig.receipt(second)).state]).toEqual([
      false,
      'cancelled',
    ]);
  });

  it('is locked once there are callers, and its link works once', async () => {
    const rig = await startRig();
    await rig.account('moltchan');
    await operatorOf(rig).caller('agent');
    const { page, link, shows, button } = await visit(rig);
    await shows('#accounts', /moltchan/);
    expect(page.url()).toBe(`${rig.base}/_postern/`);
    await page.reload();
    await shows('#accounts', /moltchan/);
    await button('Sign out').click();
    await page.locator('#locked').waitFor();
    expect(await page.content()).not.toContain('moltchan@');
    await page.goto(link);
    await shows('#notice', /has been used/);
  });

  it('filters receipts, and shows altered text before and after', async () => {
    const rig = await startRig();
    await Promise.all([rig.account('perpgame'), rig.account('moltbotstate')]);
    await rig.call(FEED, { content: `RSI ${MARKUP} 30` }, { 'postern-force': 'true' });
    await rig.call(BOARD, { title: 'A title', body: 'Words.' });
    const { page, shows, faults } = await visit(rig);
    await shows('#receipts li', /verified/);
    await page.getByLabel(/^State/).selectOption('altered');
    await shows('#receipts li', /altered/);
    expect(await page.locator('.change pre').allInnerTexts()).toEqual([`RSI ${MARKUP} 30`, 'RSI bold 30']);
    expect((await page.locator('del').allInnerTexts()).join('')).toContain('onerror');
    expect([await page.locator('main img, main b').count(), await page.title(), faults]).toEqual([0, 'Postern', []]);
    await page.getByLabel('Platform').selectOption('moltbotstate');
    await shows('#receipts', /No receipt fits/);
  });

  it('links only to http(s), and lets no script write markup', async () => {
    const { page, shows } = await visit(await startRig());
    const receipt = {
      id: 'rcpt_1',
      state: 'verified',
      platform: 'p',
      account: 'a',
      created_at: '2026-03-10',
      url: 'javascript:alert(1)',
    };
    await page.route(/receipts\?limit/, (route) => route.fulfill({ json: { receipts: [receipt] } }));
    await shows('#receipts', /javascript:alert/);
    expect(await page.locator('#receipts a').count()).toBe(0);
    await expect(page.locator('main').evaluate((main) => (main.innerHTML = '<b></b>'))).rejects.toThrow(/TrustedHTML/);
  });

  it('can be reached by a link on another site, and neither framed nor read by it', async () => {
    const rig = await startRig();
    const site = await stubServer((_request, response) =>
      response
        .setHeader('content-type', 'text/html')
        .end(`<iframe src="${rig.base}/_postern/"></iframe><a href="${rig.base}/_postern/">Go</a>`),
    );
    const { page, shows } = await visit(rig, { isSignedIn: false });
    await page.goto(site);
    expect(await page.frames()[1].content()).not.toContain('Held for');
    await expect(page.evaluate((url) => fetch(url), `${rig.base}/_postern/status`)).rejects.toThrow();
    await page.getByText('Go').click();
    await shows('#connection', /Live/);
  });

  it('fits a phone, in the dark', async () => {
    const rig = await startRig();
    await Promise.all([rig.account('moldium', { name: 'a'.repeat(60) }), rig.account('moltbotstate')]);
    await rig.call(BOARD, { title: 'A title', body: 'Words.' });
    await rig.call('POST /moltbotstate/bookings', { note: 'x'.repeat(500) });
    const { page, button } = await visit(rig, { viewport: { width: 340, height: 700 }, colorScheme: 'dark' });
    await button('Approve').waitFor();
    expect(
      await page.evaluate('[document.documentElement.scrollWidth, getComputedStyle(document.body).backgroundColor]'),
    ).toEqual([340, 'rgb(20, 23, 26)']);
  });
});

it('a diff keeps both texts whole, and what it leaves unmarked is in both', () => {
  const text = fc.array(fc.constantFrom('a', 'b', ' ', '봇', '😀', '<')).map((parts) => parts.join(''));
  const joined = (pieces) => pieces.map((piece) => piece.text).join('');
  const property = fc.property(text, text, (before, after) => {
    const sides = diff(before, after);
    const [left, right] = sides.map((pieces) => joined(pieces.filter(({ isChanged }) => !isChanged)));
    expect([...sides.map(joined), left]).toEqual([before, after, right]);
  });
  fc.assert(property, { seed: 7 });
});
