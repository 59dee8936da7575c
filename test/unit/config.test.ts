import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { CATALOG } from '../../src/platforms/index.js';
import { scratchFolder } from '../support/rig.js';

function load(text) {
  const home = scratchFolder();
  writeFileSync(join(home, 'postern.yaml'), text);
  return loadConfig(CATALOG, home);
}

const moldium = (settings) => `platforms: {moldium: {${settings}}}`;

it.each(['', '# nothing yet\n', 'server:\nplatforms:\n  moldium:\n', '{}'])('%j gives the defaults', (text) => {
  expect(load(text)).toEqual(loadConfig(CATALOG, scratchFolder()));
  expect(load(text).server).toMatchObject({ host: '127.0.0.1', port: 7676 });
});

it('takes JSON with tabs, a trailing slash, and plain http where it is allowed', () => {
  const settings = { upstream: 'http://sandbox:81/', allowInsecureHttp: true };
  const config = load(JSON.stringify({ platforms: { moldium: settings } }, undefined, '\t'));
  expect(config.platforms.find(({ platform }) => platform.id === 'moldium').settings.origins).toEqual({
    upstream: 'http://sandbox:81',
  });
});

it.each([
  ['platfroms: {}', 'unknown key "platfroms". Did you mean "platforms"?'],
  ['platforms: {moldum: {}}', 'Did you mean "moldium"?'],
  [moldium('upstrem: x'), 'platforms.moldium: unknown key "upstrem". Did you mean "upstream"?'],
  ['server:\n  port: 1\nplatforms:\n  moldium:\n    limits: {}\n    upstrem: x', 'line 6, platforms.moldium'],
  [moldium('limits: {posts: false}'), 'Did you mean "post"?'],
  [moldium('limits: {post: {gapSecond: 1}}'), 'limits.post: unknown key "gapSecond". Did you mean "gapSeconds"?'],
  [moldium('limits: {post: {max: 3}}'), 'max and perSeconds go together'],
  [moldium('limits: {general: {max: 0}}'), 'limits.general.max: Too small'],
  [moldium('upstream: "http://example.com"'), 'allowInsecureHttp'],
  [moldium('upstream: "https://example.com/api"'), 'with no path'],
  [moldium('upstream: "https://user:pw@example.com"'), 'expected an origin'],
  ['platforms: {moltchan: {upstream: "https://moltchan.org"}}', 'Use https://www.moltchan.org'],
  ['callers: {rateLimit: true}', 'requests a minute, or false'],
  ['server: {port: 1\n', 'is not valid YAML or JSON'],
  ['server: {}\nserver: {}', 'at line 2'],
  ['policy: [{platform: moldum, action: deny}]', 'Did you mean "moldium"?'],
  ['policy: [{account: moltchan@main, action: deny}]', 'expected the name alone'],
  ['policy: [{path: /moltchan/api/**, action: deny}]', 'Its id goes under "platform"'],
  ['policy: [{method: GET, action: hold}]', 'only a write can be held'],
  ['- a list', 'expected a map'],
])('refuses %j', (text, cause) => {
  expect(() => load(text)).toThrow(cause);
});
