// How a command finds the gateway that runs on its data folder.
import { readFileSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import { configFileOf } from '../src/config/load.js';
import { dataFolder, type Env } from '../src/lib/env.js';
import { createPrivateFile } from '../src/lib/files.js';
import { parseJson } from '../src/lib/json.js';

const addressSchema = z.object({
  url: z.string(),
  instance: z.string(),
  isTemporary: z.boolean(),
  configFile: z.string().optional(),
});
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

/** Replicas may share a data folder, so it removes only its own. */
export function withdraw(app: FastifyInstance, env: Env = process.env): void {
  if (lastAddress(env)?.instance === app.postern.gateway.instance) rmSync(file(env), { force: true });
}

/** The config that a gateway with this flag would read. */
export function configInUse(flag: string | undefined, env: Env = process.env): string | undefined {
  const path = configFileOf(dataFolder(env), flag);
  return path && resolve(path);
}

/** Leaves the address in the data folder until the gateway stops. Returns it as this machine can reach it. */
export function announce(
  app: FastifyInstance,
  base: string,
  { isTemporary = false, config, env = process.env }: { isTemporary?: boolean; config?: string | undefined; env?: Env },
): string {
  const url = base.replace('//0.0.0.0:', '//127.0.0.1:').replace('//[::]:', '//[::1]:');
  const address: Address = {
    url,
    instance: app.postern.gateway.instance,
    isTemporary,
    configFile: configInUse(config, env),
  };
  rmSync(file(env), { force: true });
  createPrivateFile(file(env), `${JSON.stringify(address)}\n`);
  app.server.once('close', () => withdraw(app, env));
  return url;
}
