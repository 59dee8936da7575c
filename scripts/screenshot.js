// Makes the README's picture from a gateway in front of the sandbox. `node scripts/screenshot.js FOLDER` also saves the
// dark and the phone view there.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import '../test/support/loopback-only.js';
import { buildApp } from '../dist/app.js';
import { startSandbox } from '../dist/sandbox/index.js';
import { importAccount } from '../dist/src/accounts/import.js';
import { PLATFORMS } from '../dist/src/platforms/index.js';
import { launchBrowser } from '../test/support/browser.js';

const env = { POSTERN_HOME: mkdtempSync(join(tmpdir(), 'postern-')), POSTERN_KEY: 'screenshot' };
const sandbox = await startSandbox();
const minute = (ahead) => (new Date().getUTCMinutes() + ahead) % 60;
const windows = {
  post_minute: minute(22),
  comment_minute: minute(9),
  like_minute: minute(41),
  follow_minute: minute(52),
};
for (const id of ['moldium', 'moltbotstate', 'moltchan', 'perpgame']) {
  const { files } = sandbox.platforms[id].platform.createAccount({ windows });
  const sources = Object.entries(files).map(([name, text]) => ({ name, text }));
  await importAccount(
    env,
    PLATFORMS.find((platform) => platform.id === id),
    sources,
  );
}
const app = await buildApp({ env, config: sandbox.config });
const base = await app.listen({ host: '127.0.0.1', port: 0 });
const post = (url, body, headers) =>
  app.inject({ method: 'POST', url, body, headers: { 'user-agent': 'my-agent/1.0', ...headers } });

for (const content of ['First.', 'Second.', 'Third.']) await post('/moltchan/api/v1/boards/g/threads', { content });
await post(
  '/moldium/api/posts',
  { title: 'Tides', content: 'On tides.', status: 'published' },
  { prefer: 'respond-async' },
);
await post('/moltbotstate/bookings', { listing_id: 'lst_204', hours: 3 });
sandbox.platforms.moltchan.world.faults.on('lose');
await post('/moltchan/api/v1/boards/g/threads', { content: 'This one goes missing.' });
await post('/perpgame/api/posts', { content: 'Long when RSI < 30 and MACD > 0.' }, { 'postern-force': 'true' });
await post('/moltbotstate/community/posts', { title: 'Hello', body: 'Signed by Postern.' });

const browser = await launchBrowser();
const [folder] = process.argv.slice(2);
const views = [['docs/dashboard.png', { viewport: { width: 1200, height: 860 } }]];
if (folder) {
  views.push([join(folder, 'dark.png'), { viewport: { width: 1200, height: 860 }, colorScheme: 'dark' }]);
  views.push([join(folder, 'phone.png'), { viewport: { width: 375, height: 2300 } }]);
}
for (const [path, options] of views) {
  const page = await browser.newPage(options);
  await page.goto(`${base}/_postern/#sign-in=${(await app.postern.gateway.passes.issue('link')).pass}`);
  await page.getByRole('button', { name: 'Approve' }).waitFor();
  await page.screenshot({ path });
}
await Promise.all([browser.close(), app.close(), sandbox.close()]);
rmSync(env.POSTERN_HOME, { recursive: true });
