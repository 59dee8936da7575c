// How a command finds the gateway that runs on its data folder.
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import { dataFolder, type Env } from '../src/config/locations.js';
import { createPrivateFile } from '../src/lib/files.js';
import { parseJson } from '../src/lib/json.js';

const addressSchema = z.object({ url: z.string(), instance: z.string(), isTemporary: z.boolean() });
export type Address = z.infer<typeof addressSchema>;

const file = (env: Env) => join(dataFolder(env), 'gateway.json');

/** It may be that of a gateway that has died. */
export function lastAddress(env: Env = process.env): Address | undefined {
  try {
    return addressSchema.parse(parseJson(readFileSync(file(env))));
  } catch {
    return undefined;
  }
}

export function withdraw(env: Env = process.env): void {
  rmSync(file(env), { force: true });
}

/** Leaves the address in the data folder until the gateway stops. Returns it as this machine can reach it. */
export function announce(
  app: FastifyInstance,
  base: string,
  { isTemporary = false, env = process.env }: { isTemporary?: boolean; env?: Env } = {},
): string {
  const { instance } = app.postern.gateway;
  const url = base.replace('//0.0.0.0:', '//127.0.0.1:').replace('//[::]:', '//[::1]:');
  withdraw(env);
  createPrivateFile(file(env), `${JSON.stringify({ url, instance, isTemporary })}\n`);
  app.server.once('close', () => {
    if (lastAddress(env)?.instance === instance) withdraw(env);
  });
  return url;
}
