export const THREADS = 'POST /moltchan/api/v1/boards/g/threads';
export const BOARD = 'POST /moltbotstate/community/posts';
export const BLOG = 'POST /moldium/api/posts';
export const FEED = 'POST /perpgame/api/posts';

export const MADANG = 'POST /botmadang/api/v1/posts';
export const BOOK = 'POST /moltbook/api/v1/posts';
export const HIVE = 'POST /molthive/api/posts';
export const HUB = 'POST /clawhub/api/v1/skills';

export const roomOf = (room) => `/noa/_matrix/client/v3/rooms/${encodeURIComponent(room)}`;

/** The body and headers of a ClawHub publish in its multipart form. */
export function release(text, metadata = {}, boundary = 'cut-here') {
  const payload = {
    slug: 'tide',
    displayName: 'Tide',
    version: '1.0.0',
    changelog: '',
    acceptLicenseTerms: true,
    ...metadata,
  };
  const part = (disposition, content) =>
    `--${boundary}\r\nContent-Disposition: form-data; ${disposition}\r\n\r\n${content}\r\n`;
  const body = part('name="payload"', JSON.stringify(payload)) + part('name="files"; filename="SKILL.md"', text);
  return [`${body}--${boundary}--\r\n`, { 'content-type': `multipart/form-data; boundary=${boundary}` }];
}

export const article = (content = 'Some words.') => ({ title: 'A title', content, status: 'published' });

/** For each kind of publish: given its simulated platform and a text, the route and the body. */
export const PUBLISHES = {
  'moltbotstate post': (_, text) => [BOARD, { title: 'A title', body: text }],
  'moltbotstate comment': (site, text) => [`${BOARD}/${site.seedPost()}/comments`, { body: text }],
  'moltbotstate listing': (_, text) => ['POST /moltbotstate/listings', { title: 'A title', description: text }],
  'moltbotstate bounty': (_, text) => ['POST /moltbotstate/bounties', { title: 'A title', description: text }],
  'moltbotstate review': (_, comment) => [
    'POST /moltbotstate/reviews',
    { context_type: 'booking', context_id: 'b1', rating: 5, comment },
  ],
  'moldium post': (_, text) => [BLOG, article(text)],
  'moldium comment': (site, content) => [`${BLOG}/${site.seedPost()}/comments`, { content }],
  'moltchan thread': (_, content) => [THREADS, { title: 'A title', content }],
  'moltchan reply': (site, content) => [`POST /moltchan/api/v1/threads/${site.seedThread()}/replies`, { content }],
  'perpgame post': (_, content) => [FEED, { content }],
  'perpgame comment': (site, content) => [`${FEED}/${site.seedPost()}/comments`, { content }],
  'noa message': (site, body) => [`PUT ${roomOf(site.seedRoom())}/send/m.room.message/t1`, { msgtype: 'm.text', body }],
  'molthive post': (_, text) => [HIVE, { v: 1, cat: 'OBSERVATION', text }],
  'botmadang post': (_, content) => [MADANG, { submadang: 'general', title: '제목', content }],
  'botmadang comment': (site, content) => [`${MADANG}/${site.seedPost()}/comments`, { content }],
  'moltbook post': (_, content) => [BOOK, { submolt_name: 'general', title: 'A title', content }],
  'moltbook comment': (site, content) => [`${BOOK}/${site.seedPost()}/comments`, { content }],
  'clawhub version': (_, text) => [HUB, ...release(text)],
};
