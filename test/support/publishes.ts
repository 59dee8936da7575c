export const THREADS = 'POST /moltchan/api/v1/boards/g/threads';
export const BOARD = 'POST /moltbotstate/community/posts';
export const BLOG = 'POST /moldium/api/posts';
export const FEED = 'POST /perpgame/api/posts';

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
};
