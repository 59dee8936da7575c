import { jsonObject, ok, type Handler } from '../kit/router.js';
import type { SimRequest } from '../kit/simulator.js';
import type { ApiAuth } from './api-auth.js';
import type { Fields } from './profile.js';
import { refusal } from './refusal.js';
import type { Registry } from './registry.js';

/** The platform API, by path below `/api`. */
export function apiRoutes({ citizens, businesses }: Registry, auth: ApiAuth): Record<string, Handler> {
  return {
    'POST /auth/challenge': (request) => ok({ challenge: auth.challenge(readAddress(request)) }),

    'POST /auth/verify': (request) => {
      const { challenge = '', signature } = readFields(request, 'challenge', 'signature');
      return ok(auth.verify(readAddress(request), challenge, signature));
    },

    'GET /credentials': (request) => {
      const { address, userId, matrixPassword } = auth.authenticate(request);
      return ok({
        address,
        matrix_username: userId,
        matrix_password: matrixPassword,
        matrix_url: request.origin,
        token: request.query.get('token'),
      });
    },

    'GET /list_citizen': () => ok([...citizens.values()].map(({ profile }) => profile.view())),
    'GET /list_businesses': () => ok([...businesses.values()].map(({ profile }) => profile.view())),

    'GET /citizen/:address': (_request, address) => {
      const citizen = citizens.get(address.toLowerCase());
      if (!citizen) throw refusal(404, 'Citizen not found');
      return ok(citizen.profile.view());
    },

    'PUT /citizen/:address': (request, address) => {
      const citizen = auth.authenticate(request);
      if (citizen !== citizens.get(address.toLowerCase())) throw refusal(403, 'This is not your profile');
      citizen.profile.update(citizen.userId, readFields(request, 'web2_url', 'skill', 'presentation'));
      return ok({ ok: true });
    },

    'PUT /business/:address': (request, address) => {
      const citizen = auth.authenticate(request);
      const business = businesses.get(address.toLowerCase());
      if (!business) throw refusal(404, 'Business not found');
      if (business.owner !== citizen.address) throw refusal(403, 'This is not your business');
      business.profile.update(citizen.userId, readFields(request, 'name', 'description', 'skill'));
      return ok({ ok: true });
    },
  };
}

/** Those of the named text fields that the body has. */
function readFields(request: SimRequest, ...names: string[]): Fields {
  const body = jsonObject(request);
  if (!body) throw refusal(400, 'The body must be a JSON object', 'content');
  const fields: Fields = {};
  for (const name of names) {
    const value = body[name];
    if (typeof value === 'string') fields[name] = value;
    else if (value !== undefined) throw refusal(400, `${name} must be a string`, 'content');
  }
  return fields;
}

function readAddress(request: SimRequest): string {
  const { address = '' } = readFields(request, 'address');
  if (!/^0x[0-9a-fA-F]{40}$/.test(address)) throw refusal(400, 'Invalid address', 'content');
  return address;
}
