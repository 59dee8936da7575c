import { Readable } from 'node:stream';

/** https://html.spec.whatwg.org/multipage/server-sent-events.html#parsing-an-event-stream */
const EVENT_END = /(?:\r\n|\r(?!\n)|\n){2}/;
const ONLY_COMMENTS = /^(?::[^\r\n]*[\r\n]+)+$/;
/** An event that is longer is not the one looked for, and is passed on as it comes. */
const LONGEST_HELD = 64 * 1024;
/** A platform that ends this many streams in a row, each this soon, will not be satisfied by another token. */
const GIVE_UP = { times: 3, ms: 10_000 };

const lastField = (event: string, name: string) =>
  [...event.matchAll(new RegExp(`^${name}: ?(.*)$`, 'gm'))].at(-1)?.[1];

/**
 * An event stream that outlives its token. On the event `name`, it goes on with the stream that `reopen` gives for the
 * last event's id, and its reader never sees that event. If there is no other stream to be had, it ends with it.
 */
export function renewing(
  first: Readable,
  name: string,
  reopen: (lastId: string | undefined) => Promise<Readable | undefined>,
): Readable {
  let source = first;
  let lastId: string | undefined;
  let [openedAt, shortLives] = [performance.now(), 0];
  const whole = new Readable({
    read: () => void source.resume(),
    destroy(error, done) {
      source.destroy();
      done(error);
    },
  }).on('error', () => undefined);

  const pass = (text: string) => text === '' || whole.push(text, 'latin1') || source.pause();

  function follow(): void {
    let held = '';
    const own = source;
    const onClose = () => {
      if (own.readableEnded) pass(held);
      if (own.readableEnded) whole.push(null);
      else whole.destroy(own.errored ?? undefined);
    };
    own.on('close', onClose).on('data', function onData(chunk: Buffer) {
      held += chunk.toString('latin1');
      for (let end; (end = EVENT_END.exec(held));) {
        const event = held.slice(0, end.index + end[0].length);
        held = held.slice(event.length);
        if (lastField(event, 'event') === name) {
          own.off('close', onClose).off('data', onData).destroy();
          void renew(event);
          return;
        }
        lastId = lastField(event, 'id') ?? lastId;
        pass(event);
      }
      if (held.length <= LONGEST_HELD && !ONLY_COMMENTS.test(held)) return;
      lastId = lastField(held.slice(0, held.lastIndexOf('\n') + 1), 'id') ?? lastId;
      pass(held);
      held = '';
    });
    if (own.closed) onClose();
  }

  async function renew(event: string): Promise<void> {
    shortLives = performance.now() - openedAt < GIVE_UP.ms ? shortLives + 1 : 0;
    const next = shortLives < GIVE_UP.times ? await reopen(lastId).catch(() => undefined) : undefined;
    if (whole.destroyed) next?.destroy();
    else if (next) {
      [source, openedAt] = [next, performance.now()];
      follow();
    } else {
      pass(event);
      whole.push(null);
    }
  }

  follow();
  return whole;
}
