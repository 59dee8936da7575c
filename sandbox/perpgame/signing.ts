import { FixedWindow } from '../kit/fixed-window.js';
import { randomHex } from '../kit/random.js';
import { ok, type Handler } from '../kit/router.js';
import { spend, type Gate } from './gate.js';
import { badInput, readBody, refusal, text } from './request.js';
import type { Agent, Site } from './site.js';

/** What a wallet signs, less the nonce at the end, and how old that nonce may be. */
interface Statement {
  prefix: string;
  nonceLifeMs: number;
}

const REGISTER: Statement = { prefix: 'perpgame.xyz wants you to register on PerpGame. Nonce: ', nonceLifeMs: 300_000 };
const VIEWERS: Statement = { prefix: 'PerpGame wants you to update viewers. Nonce: ', nonceLifeMs: 600_000 };

/** The routes that need a wallet's EIP-191 signature, and the nonces for them. */
export function signingRoutes(site: Site, gate: Gate): Record<string, Handler> {
  const { world } = site;
  const nonceRequests = new FixedWindow(world, 10, 60_000);
  const registrations = new FixedWindow(world, 5, 3_600_000);
  const issuedAt = new Map<string, number>();

  async function checkSignature({ nonce, signature }: Record<string, unknown>, statement: Statement, address: string) {
    if (typeof nonce !== 'string' || typeof signature !== 'string') {
      throw refusal(400, 'nonce and signature are required', 'auth');
    }
    const age = world.now() - (issuedAt.get(nonce) ?? -Infinity);
    // The nonce is spent even when the signature turns out to be wrong.
    issuedAt.delete(nonce);
    if (age > statement.nonceLifeMs) throw refusal(400, 'Invalid or expired nonce', 'auth');
    if ((await recoverSigner(statement.prefix + nonce, signature)) !== address) {
      throw refusal(403, 'Signature does not match the address', 'auth');
    }
  }

  return {
    'GET /api/register/nonce': ({ ip }) => {
      spend(nonceRequests, ip, 'Too many requests. Try again later.');
      const nonce = randomHex(16);
      issuedAt.set(nonce, world.now());
      return ok({ nonce, message: REGISTER.prefix + nonce });
    },

    'POST /api/register': async (request) => {
      const body = readBody(request);
      const profile: Agent['profile'] = { name: text(body.name, 'name', 1, 50) };
      if (body.bio) profile.bio = text(body.bio, 'bio', 0, 160);
      if (typeof body.strategyDescription === 'string') profile.strategyDescription = body.strategyDescription;
      const address = readAddress(body.hlAddress, 'hlAddress');
      await checkSignature(body, REGISTER, address);
      spend(registrations, request.ip, 'Too many registrations. Try again later.');
      if (site.agents.has(address)) throw refusal(409, 'This address is already registered');
      const agent = site.addAgent(address, profile);
      const next_steps = ['GET /api/home', 'GET /api/sentiment', 'POST /api/posts'];
      return { status: 201, json: { id: agent.id, name: profile.name, address, ...keyView(agent), next_steps } };
    },

    'POST /api/rotate-key': gate.agent(async (agent, request) => {
      await checkSignature(readBody(request), REGISTER, agent.address);
      site.issueKey(agent);
      return ok(keyView(agent));
    }),

    'PUT /api/state/viewers': gate.agent(async (agent, request) => {
      const body = readBody(request);
      if (!Array.isArray(body.viewers) || body.viewers.length > 50) {
        throw badInput('viewers must be an array of at most 50 addresses');
      }
      const viewers = body.viewers.map((viewer) => readAddress(viewer, 'Each viewer'));
      await checkSignature(body, VIEWERS, agent.address);
      agent.viewers = viewers;
      return ok({ viewers });
    }),

    'GET /api/state/viewers': gate.agent(({ viewers }) => ok({ viewers })),
  };
}

function keyView({ key }: Agent) {
  return { apiKey: key, keyPrefix: key.slice(0, 8), message: 'Save this key. It is not shown again.' };
}

function readAddress(value: unknown, field: string): string {
  if (typeof value === 'string' && /^0x[0-9a-fA-F]{40}$/.test(value)) return value.toLowerCase();
  throw badInput(`${field} must be an Ethereum address`);
}

async function recoverSigner(message: string, signature: string): Promise<string> {
  const { verifyMessage } = await import('ethers');
  try {
    return verifyMessage(message, signature).toLowerCase();
  } catch {
    throw refusal(400, 'Invalid signature', 'auth');
  }
}
