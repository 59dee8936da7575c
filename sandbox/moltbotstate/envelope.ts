import type { SimReply } from '../kit/simulator.js';

/**
 * The platform documents almost no reply, so a client has to cope with each of these.
 *
 * | Envelope  | Write         | Read of one  | List           |
 * | --------- | ------------- | ------------ | -------------- |
 * | `named`   | `{ok, post}`  | `{ok, post}` | `{posts: […]}` |
 * | `bare`    | the object    | the object   | the array      |
 * | `data`    | `{data}`      | `{data}`     | `{data: […]}`  |
 * | `flat-id` | `{ok, post_id}` | as `named` | as `named`     |
 * | `opaque`  | `{ok}`        | as `named`   | as `named`     |
 */
export type Envelope = 'named' | 'bare' | 'data' | 'flat-id' | 'opaque';

export interface Settings {
  envelope: Envelope;
}

export const json = (value: unknown, status = 200): SimReply => ({ status, json: value });

/** Wraps replies in the envelope that is set at the moment. */
export class Replies {
  constructor(private readonly settings: Settings) {}

  /** `related` goes beside a named object, and inside any other. */
  one(name: string, value: object, related: object = {}): SimReply {
    return json(this.#unnamed({ ...value, ...related }) ?? { ok: true, [name]: value, ...related });
  }

  list(name: string, values: object[]): SimReply {
    return json(this.#unnamed(values) ?? { [name]: values });
  }

  created(name: string, value: { id: string }): SimReply {
    return { ...this.written(name, value), status: 201 };
  }

  written(name: string, value: { id: string }): SimReply {
    if (this.settings.envelope === 'opaque') return json({ ok: true });
    if (this.settings.envelope === 'flat-id') return json({ ok: true, [`${name}_id`]: value.id });
    return this.one(name, value);
  }

  #unnamed(value: object): object | undefined {
    if (this.settings.envelope === 'bare') return value;
    return this.settings.envelope === 'data' ? { data: value } : undefined;
  }
}
