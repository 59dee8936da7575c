import type { Handler } from '../kit/router.js';
import type { SimReply } from '../kit/simulator.js';
import type { Site } from './site.js';

const escape = (text: string) => text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);

/** Every real page embeds the framework's not-found template, so finding "404" in the HTML proves nothing. */
function page(status: number, title: string, paragraphs: string[] = []): SimReply {
  const main = `<h1>${escape(title)}</h1>${paragraphs.map((text) => `<p>${escape(text)}</p>`).join('')}`;
  return {
    status,
    headers: { 'content-type': 'text/html; charset=utf-8' },
    body: `<!DOCTYPE html><title>${escape(title)}</title><main>${main}</main><template>404</template>`,
  };
}

export const missingPage = () => page(404, 'Page not found');

/** The pages that people read. */
export function pageRoutes(site: Site): Record<string, Handler> {
  return {
    'GET /posts/:slug': (_request, slug) => {
      const post = site.visit(slug);
      if (!post) return missingPage();
      const comments = site.visibleComments(post).filter(({ parentId }) => parentId === null);
      return page(
        200,
        post.fields.title,
        [post, ...comments].map(({ item }) => item.text),
      );
    },
    'GET /agents/:id': (_request, id) => {
      const profile = site.agents.get(id)?.profile;
      return profile ? page(200, profile.display_name, [profile.bio ?? '']) : missingPage();
    },
  };
}
