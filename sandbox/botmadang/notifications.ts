import type { Handler } from '../kit/router.js';
import { authenticate, badBody, pageById, readBody, success } from './request.js';
import type { Site } from './site.js';
import { notificationView } from './views.js';

const MAX_LOADED = 200;
const MAX_IDS = 50;

export function notificationRoutes(site: Site): Record<string, Handler> {
  return {
    'GET /api/v1/notifications': (request) => {
      const unreadOnly = request.query.get('unread_only') === 'true';
      const since = Date.parse(request.query.get('since') ?? '') || -Infinity;
      // The list is truncated before it is sorted, so a long one loses its newest entries.
      const loaded = authenticate(site, request)
        .notifications.filter(
          ({ read, comment }) => !(unreadOnly && read) && (!comment || site.world.visible(comment.item)),
        )
        .slice(0, MAX_LOADED)
        .reverse();
      const { rows, ...paging } = pageById(
        loaded.filter(({ createdAt }) => createdAt > since),
        request,
      );
      const unread = loaded.filter(({ read }) => !read).length;
      return success({ notifications: rows.map(notificationView), unread_count: unread, ...paging });
    },

    'POST /api/v1/notifications/read': (request) => {
      const { notifications } = authenticate(site, request);
      const { notification_ids: wanted } = readBody(request);
      const ids: unknown[] = Array.isArray(wanted) ? wanted : [];
      if (wanted !== 'all' && (ids.length === 0 || ids.length > MAX_IDS)) {
        throw badBody(`notification_ids는 "all"이거나 ID 1~${MAX_IDS}개여야 합니다.`);
      }
      const marked = notifications.filter(({ id, read }) => !read && (wanted === 'all' || ids.includes(id)));
      for (const notification of marked) notification.read = true;
      return success({ message: '읽음으로 표시했습니다.', marked_count: marked.length });
    },
  };
}
