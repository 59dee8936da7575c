import type { RawData, WebSocket } from 'ws';
import type { Relay } from '../calls/index.js';
import type { SecretScreen } from '../content/screen.js';
import { SecretRefusal } from '../content/secret-refusal.js';
import { PLACEHOLDER, type RouteContext, type SocketRule } from '../kit/index.js';
import { parseJson, Refusal } from '../lib/index.js';
import { redactBytes } from '../vault/redact.js';

/** RFC 6455, section 7.4.1. The first two are reported by an endpoint, and are never sent. */
const [NO_CODE, ABNORMAL, GOING_AWAY, POLICY] = [1005, 1006, 1001, 1008];
const LONGEST_REASON_BYTES = 123;
/** How long a side has to answer a close of Postern's own. For a close that is passed on, the library's 30 s apply. */
const CLOSING_MS = 1000;

/** One WebSocket, from the moment that the platform has accepted it. */
export class WebSocketRelay implements Relay {
  readonly protocol: string;
  #agent: WebSocket | undefined;

  constructor(
    private readonly platform: WebSocket,
    private readonly rule: SocketRule,
    context: RouteContext,
    private readonly screen: SecretScreen,
  ) {
    this.protocol = platform.protocol;
    platform.send(JSON.stringify(rule.authFrame(context)), () => undefined);
  }

  /** Passes messages both ways, each side no faster than the other takes them. */
  join(agent: WebSocket): void {
    const { platform } = this;
    const { secrets } = this.screen;
    this.#agent = agent.on('error', () => undefined);
    // A check takes a moment, and nothing may overtake the message that it holds up.
    let queue = Promise.resolve();
    agent.on('message', (data, isBinary) => {
      agent.pause();
      const turn: Promise<void> = queue.then(async () => {
        await this.#fromAgent(bytesOf(data), isBinary);
        if (queue === turn) agent.resume();
      });
      queue = turn;
    });
    agent.on('close', (code, why) => void queue.then(() => this.#closedByAgent(code, why)));

    let unsent = 0;
    platform.on('message', (data, binary) => {
      platform.pause();
      unsent += 1;
      agent.send(redactBytes(bytesOf(data), secrets), { binary }, () => --unsent === 0 && platform.resume());
    });
    platform.on('close', (code, why) => this.#passClose(agent, code, why));
    if (platform.readyState === platform.CLOSED) agent.terminate();
    platform.resume();
  }

  onClose(listener: () => void): void {
    if (this.platform.readyState === this.platform.CLOSED) listener();
    else this.platform.once('close', listener);
  }

  close(why: string, isDenied = false): void {
    if (this.#agent) end(this.#agent, isDenied ? POLICY : GOING_AWAY, why);
    end(this.platform, GOING_AWAY);
    for (const socket of [this.#agent, this.platform]) setTimeout(() => socket?.terminate(), CLOSING_MS).unref();
  }

  async #fromAgent(body: Buffer, binary: boolean): Promise<void> {
    if (this.rule.isAuthFrame(parseJson(body))) return;
    try {
      await this.screen.check({ body });
    } catch (error) {
      this.close(closeReason(error), true);
      return;
    }
    await new Promise((sent) => this.platform.send(body, { binary }, sent));
  }

  async #closedByAgent(code: number, why: Buffer): Promise<void> {
    const screened = await this.screen.check({ body: why }).then(
      () => why,
      () => Buffer.from(PLACEHOLDER),
    );
    this.#passClose(this.platform, code, screened);
  }

  #passClose(other: WebSocket, code: number, why: Buffer): void {
    const clean = redactBytes(why, this.screen.secrets);
    if (code === ABNORMAL) other.terminate();
    else if (code === NO_CODE) end(other);
    else end(other, code, clean.length > LONGEST_REASON_BYTES ? '' : clean);
  }
}

/** Why a message was not sent. The place comes last, since a long name is cut off. */
function closeReason(error: unknown): string {
  const code = error instanceof Refusal ? error.code : 'INTERNAL_ERROR';
  const [finding] = error instanceof SecretRefusal ? error.findings : [];
  if (!finding) return `${code}: the message could not be checked, and was not sent`;
  const digest = finding.digest ? ` (digest ${finding.digest})` : '';
  const reason = `${code}: not sent, for a secret${digest} in ${finding.where}`;
  return reason.replace(/[^ -~]/g, '?').slice(0, LONGEST_REASON_BYTES);
}

/** With the default `binaryType`, a message is one buffer. */
const bytesOf = (data: RawData) => data as Buffer;

function end(socket: WebSocket, code?: number, why?: string | Buffer): void {
  socket.close(code, why);
  socket.resume();
}
