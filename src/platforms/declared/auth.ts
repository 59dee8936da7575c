import { z } from 'zod';
import { bodySignature, readSeed, staticKey, type Platform, type StaticKey } from '../../kit/index.js';
import { SetupError } from '../../lib/index.js';
import type { Declaration } from './schema.js';

/** `secret` is the key or the seed. Any other entry is a field that goes in a header. */
const schema = z.object({ secret: z.string(), kind: z.string() }).catchall(z.string());
type Auth = Pick<Platform<z.infer<typeof schema>>, 'credential' | 'authHeaders' | 'auth'>;

export function declaredAuth({ auth, windows }: Declaration): Auth {
  const accountState = () => ({ state: 'ready', windows });
  // Refuse credentials that were imported for another auth type: an Ed25519 seed could be sent as an API key.
  const common = (kind: string, fields: string[] = []) => ({
    open: ['kind', ...fields],
    schema: schema.refine((stored) => stored.kind === kind, 'it was imported for another kind of auth'),
    files: ['credentials.json', 'identity.json', 'private.pem'],
    identity: ({ secret }: { secret: string }) => secret,
  });

  if (auth.type !== 'ed25519') {
    let place: StaticKey['place'];
    if (auth.type === 'query') place = { query: auth.name };
    if (auth.type === 'header') place = { header: auth.name, prefix: auth.prefix };
    return {
      credential: {
        ...common('key'),
        takes: 'a file with the bare key, or JSON with api_key',
        read: (source) => ({ kind: 'key', secret: source.apiKey() }),
      },
      authHeaders: auth.type === 'header' ? [auth.name] : [],
      auth: ({ secret }, context) => ({ ...staticKey(context, { key: secret, place }), accountState }),
    };
  }

  const extraHeaders = Object.entries(auth.headers);
  const fieldNames = Object.values(auth.headers);
  const storedKey = (field: string) => `field ${field}`;
  return {
    credential: {
      ...common('ed25519', fieldNames.map(storedKey)),
      takes: `an Ed25519 private key${fieldNames.length > 0 ? `, and JSON with ${fieldNames.join(', ')}` : ''}`,
      read(source) {
        const key = source.optional('private_key') ?? source.bare() ?? source.required('private_key');
        const fields = fieldNames.map((field) => [storedKey(field), source.required(field)] as const);
        if (fields.some(([, value]) => !/^[ -~]+$/.test(value)))
          throw new SetupError(`A field in ${source.names} cannot go in a header.`);
        return {
          ...Object.fromEntries(fields),
          kind: 'ed25519',
          secret: readSeed(key, `The private key in ${source.names}`),
        };
      },
    },
    authHeaders: [auth.header, ...extraHeaders.map(([name]) => name)],
    auth(stored) {
      const fixedHeaders = Object.fromEntries(extraHeaders.map(([name, field]) => [name, stored[storedKey(field)]]));
      return {
        ...bodySignature(stored.secret, (signature) => ({ ...fixedHeaders, [auth.header]: signature }), auth.encoding),
        accountState,
      };
    },
  };
}
