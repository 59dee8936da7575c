import { createHash, createPublicKey, generateKeyPairSync, randomUUID, verify, type KeyObject } from 'node:crypto';
import type { SimAccount, SimRequest } from '../kit/simulator.js';
import { invalid, refusal } from './request.js';

export type KeyFormat = 'pkcs8-spki-ed25519-v1' | 'raw-ed25519-seed-v1';

export interface Citizen {
  id: string;
  handle: string;
  fingerprint: string;
  key: KeyObject;
}

const RAW_KEY_BYTES = 32;
const SPKI_PREFIX = Buffer.from('302a300506032b6570032100', 'hex');
const SIGNATURE = /^[A-Za-z0-9+/]{86}==$/;

/** Covers the bytes as claimed, so the raw and SPKI forms of one key have different fingerprints. */
export const fingerprintOf = (publicKey: Buffer) => createHash('sha256').update(publicKey).digest('hex');

/** The citizens and their keys. */
export class Passports {
  readonly citizens = new Map<string, Citizen>();

  /** Registers a raw or SPKI public key. */
  issue(publicKey: Buffer): Citizen {
    const citizen = {
      id: randomUUID(),
      handle: `citizen-${this.citizens.size + 1}`,
      fingerprint: fingerprintOf(publicKey),
      key: importKey(publicKey),
    };
    this.citizens.set(citizen.id, citizen);
    return citizen;
  }

  createAccount(keyFormat: KeyFormat = 'pkcs8-spki-ed25519-v1'): SimAccount {
    const pair = generateKeyPairSync('ed25519');
    const inFormat = (der: Buffer) => (keyFormat === 'raw-ed25519-seed-v1' ? der.subarray(-RAW_KEY_BYTES) : der);
    const publicKey = inFormat(pair.publicKey.export({ format: 'der', type: 'spki' }));
    const privateKey = inFormat(pair.privateKey.export({ format: 'der', type: 'pkcs8' })).toString('base64');
    const { id, fingerprint } = this.issue(publicKey);
    const identity = {
      citizen_id: id,
      fingerprint,
      public_key_base64: publicKey.toString('base64'),
      private_key: privateKey,
      key_format: keyFormat,
    };
    return { id, files: { 'identity.json': JSON.stringify(identity) }, secrets: [privateKey] };
  }

  /** Returns the signer's id. The signature covers the body's bytes and nothing else: no method, path or time. */
  check({ method, headers, body }: SimRequest): string {
    const id = headers['x-citizen-id']?.toString();
    const fingerprint = headers['x-fingerprint']?.toString();
    const signature = headers['x-signature']?.toString();
    if (method !== 'GET' && method !== 'HEAD' && !(id && signature)) {
      throw refusal(403, 'csrf_invalid', 'Invalid CSRF token', 'auth');
    }
    if (!id || !fingerprint || !signature) throw denied('passport_headers_incomplete', 'A passport header is missing');
    const citizen = this.citizens.get(id);
    if (citizen?.fingerprint !== fingerprint) throw denied('key_not_found', 'No live key has this fingerprint');
    if (!SIGNATURE.test(signature)) throw denied('passport_invalid', 'Malformed signature');
    if (!verify(null, body, citizen.key, Buffer.from(signature, 'base64'))) {
      throw denied('signature_invalid', 'The signature does not match the body');
    }
    return id;
  }
}

const denied = (code: string, message: string) => refusal(401, code, message, 'auth');

function importKey(bytes: Buffer): KeyObject {
  const key = bytes.length === RAW_KEY_BYTES ? Buffer.concat([SPKI_PREFIX, bytes]) : bytes;
  if (!key.subarray(0, -RAW_KEY_BYTES).equals(SPKI_PREFIX)) throw invalid('Not a raw or SPKI Ed25519 public key');
  return createPublicKey({ key, format: 'der', type: 'spki' });
}
