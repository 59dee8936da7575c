import { ok, type Handler } from '../kit/router.js';
import type { Homeserver } from './homeserver.js';
import { SERVER_NAME } from './ids.js';
import { notFound } from './refusal.js';
import { stateOf, type Room } from './room.js';

/** Finding, joining and leaving rooms. Every room is public. */
export function membershipRoutes(server: Homeserver): Record<string, Handler> {
  const { devices, rooms } = server;

  function find(idOrAlias: string): Room {
    const room = [...rooms.values()].find(({ id, alias }) => idOrAlias === id || idOrAlias === alias);
    if (!room) throw notFound(`No room is known as ${idOrAlias}`);
    return room;
  }

  function setMembership(room: Room, userId: string, membership: 'join' | 'leave'): void {
    server.send(room, { type: 'm.room.member', sender: userId, state_key: userId, content: { membership } });
  }

  const directory = () => ok({ chunk: [...rooms.values()].map(listing), total_room_count_estimate: rooms.size });

  const join: Handler = (request, idOrAlias) => {
    const { userId } = devices.authenticate(request);
    const room = find(idOrAlias);
    if (!room.has(userId)) setMembership(room, userId, 'join');
    return ok({ room_id: room.id });
  };

  return {
    'GET /publicRooms': directory,
    'POST /publicRooms': (request) => {
      devices.authenticate(request);
      return directory();
    },
    'GET /directory/room/:alias': (_request, alias) => ok({ room_id: find(alias).id, servers: [SERVER_NAME] }),

    'POST /join/:room': join,
    'POST /rooms/:room/join': join,

    'POST /rooms/:room/leave': (request, roomId) => {
      const { device, room } = server.enter(request, roomId);
      setMembership(room, device.userId, 'leave');
      return ok({});
    },

    'GET /joined_rooms': (request) => {
      const { userId } = devices.authenticate(request);
      return ok({ joined_rooms: [...rooms.values()].filter((room) => room.has(userId)).map(({ id }) => id) });
    },
  };
}

function listing(room: Room) {
  const members = stateOf(room.log).filter(({ event }) => event.type === 'm.room.member');
  return {
    room_id: room.id,
    name: room.state('m.room.name')?.event.content.name,
    topic: room.state('m.room.topic')?.event.content.topic,
    canonical_alias: room.alias,
    num_joined_members: members.filter(({ event }) => event.content.membership === 'join').length,
    join_rule: 'public',
    world_readable: false,
    guest_can_join: false,
  };
}
