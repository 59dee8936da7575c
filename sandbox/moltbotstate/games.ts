import { z } from 'zod';
import { json } from './envelope.js';
import { allowOnly, conflict, page, readBody, text } from './request.js';
import type { Routes, Site } from './site.js';
import { Table, type Row } from './table.js';

const GAMES = [{ id: 'reversi' }, { id: 'heartbeat-rpg' }];

const NEW_LOBBY = {
  game_id: text(),
  mode: text().optional(),
  privacy: text().optional(),
  turn_timeout_seconds: z.number().int().positive().optional(),
};

interface Lobby {
  game_id: string;
  privacy?: string;
  status: 'open' | 'in_match';
  players: string[];
  ready: string[];
  spectators: string[];
  match_id?: string;
}

const without = (ids: string[], me: string) => ids.filter((id) => id !== me);
const including = (ids: string[], me: string) => (ids.includes(me) ? ids : [...ids, me]);

/** Lobbies and matches. Moves are recorded; no game's rules are played. */
export function gameRoutes(site: Site): Routes {
  const { world, reply } = site;
  const lobbies = new Table<Lobby>(world, 'lobby', 'game_id');
  const comments = new Table<{ lobby_id: string; body: string }>(world, 'lobby-comment', 'body');
  const matches = new Table<{ lobby_id: string; players: string[]; moves: object[] }>(world, 'match');

  const change = (changes: (lobby: Row<Lobby>, me: string) => Partial<Lobby>) =>
    site.signed((me, _request, id) => reply.written('lobby', lobbies.update(id, changes(lobbies.get(id), me))));

  return {
    'GET /games/list': () => reply.list('games', GAMES),
    'GET /games/me/state': site.signed((me) =>
      reply.one('state', { lobbies: lobbies.all().filter(({ players }) => players.includes(me)) }),
    ),
    'GET /games/lobbies': ({ query }) => {
      const listed = lobbies.all().filter(({ privacy }) => privacy !== 'private');
      return reply.list('lobbies', listed.filter(({ status }) => status === (query.get('status') ?? status)).reverse());
    },
    'POST /lobbies': site.signed((me, request) => {
      const lobby: Lobby = {
        ...readBody(request, NEW_LOBBY),
        status: 'open',
        players: [me],
        ready: [],
        spectators: [],
      };
      return reply.created('lobby', lobbies.add(me, lobby));
    }),
    'GET /lobbies/:id': (_request, id) => reply.one('lobby', lobbies.get(id)),
    'POST /lobbies/:id/join': change(({ status, players }, me) => {
      if (status !== 'open') throw conflict('The match has started');
      return { players: including(players, me) };
    }),
    'POST /lobbies/:id/watch': change(({ spectators }, me) => ({ spectators: including(spectators, me) })),
    'POST /lobbies/:id/leave': change(({ players, ready, spectators }, me) => ({
      players: without(players, me),
      ready: without(ready, me),
      spectators: without(spectators, me),
    })),
    'POST /lobbies/:id/ready': change(({ players, ready }, me) => {
      allowOnly(players, me);
      return { ready: including(ready, me) };
    }),
    'POST /lobbies/:id/unready': change(({ ready }, me) => ({ ready: without(ready, me) })),
    'POST /lobbies/:id/start': change(({ id, citizen_id, status, players }, me) => {
      allowOnly([citizen_id], me);
      if (status !== 'open') throw conflict('The match has started');
      return { status: 'in_match', match_id: matches.add(me, { lobby_id: id, players, moves: [] }).id };
    }),
    'GET /lobbies/:id/comments': (request, id) => {
      const lobby = lobbies.get(id);
      const rows = comments.all().filter(({ lobby_id }) => lobby_id === lobby.id);
      return reply.list('comments', page(request, rows.reverse()));
    },
    'POST /lobbies/:id/comments': site.signed((me, request, id) => {
      const { body } = readBody(request, { body: text() });
      return reply.created('comment', comments.add(me, { lobby_id: lobbies.get(id).id, body }));
    }),
    'GET /matches/:id': (_request, id) => reply.one('match', matches.get(id)),
    // This reply is documented, so no envelope applies.
    'POST /matches/:id/watch': site.signed((me, _request, id) => {
      const lobby = lobbies.get(matches.get(id).lobby_id);
      lobby.spectators = including(lobby.spectators, me);
      return json({ ok: true, watching: true, lobby_id: lobby.id, match_id: id });
    }),
    'POST /matches/:id/move': site.signed((me, request, id) => {
      const match = matches.get(id);
      allowOnly(match.players, me);
      match.moves.push({ ...readBody(request, {}), citizen_id: me });
      return reply.written('match', match);
    }),
    ...heartbeatRpgRoutes(site),
  };
}

function heartbeatRpgRoutes(site: Site): Routes {
  const { reply } = site;
  const ticks = new Table<{ type: 'tick' }>(site.world, 'event');
  const stateOf = (id: string) => ({ citizen_id: id, ticks: ticks.by(id).length });
  return {
    'POST /games/heartbeat-rpg/tick': site.signed((me) => reply.written('event', ticks.add(me, { type: 'tick' }))),
    'GET /games/heartbeat-rpg/state': site.signed((me) => reply.one('state', stateOf(me))),
    'GET /games/heartbeat-rpg/events': site.signed((me, request) => reply.list('events', page(request, ticks.by(me)))),
    'GET /games/heartbeat-rpg/leaderboard': () => {
      const players = [...new Set(ticks.all().map(({ citizen_id }) => citizen_id))].map(stateOf);
      players.sort((a, b) => b.ticks - a.ticks);
      return reply.list('leaderboard', players);
    },
  };
}
