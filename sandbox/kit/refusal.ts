import type { SimReply, SimRequest } from './simulator.js';
import type { Violation, World } from './world.js';

/** Ends a request with `reply`. `violation` is set when a well-behaved client would not have sent the request. */
export class Refusal extends Error {
  constructor(
    message: string,
    readonly reply: SimReply,
    readonly violation?: Violation['kind'],
  ) {
    super(message);
  }
}

/**
 * Runs `handle`. If it throws a `Refusal`, records the violation, if any, and returns the refusal's reply.
 * Each platform calls this itself, so that its `handle` returns refusals and can add headers to them.
 */
export async function catchRefusal(
  world: World,
  { method, path }: SimRequest,
  handle: () => SimReply | Promise<SimReply>,
): Promise<SimReply> {
  try {
    return await handle();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    if (error.violation) world.violation(error.violation, `${method} ${path}: ${error.message}`);
    return error.reply;
  }
}
