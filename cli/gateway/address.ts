// The address file, gateway.json, by which a command finds the gateway that runs on its data folder.
import { readFileSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import { configFileOf } from '../../src/config/load.js';
import { dataFolder, type Env } from '../../src/lib/env.js';
import { createPrivateFile } from '../../src/lib/files.js';
import { parseJson } from '../../src/lib/json.js';

const addressSchema = z.object({
  url: z.string(),
  instance: z.string(),
  isTemporary: z.boolean(),
  configFile: z.string().optional(),
});
type Address = z.infer<typeof addressSchema>;

const addressFile = (env: Env) => join(dataFolder(env), 'gateway.json');

/** The address may be stale: a gateway that crashes leaves its file behind. */
export function readAddressFile(env: Env = process.env): Address | undefined {
  try {
    return addressSchema.parse(parseJson(readFileSync(addressFile(env))));
  } catch {
    return undefined;
  }
}

/** Removes the file only if this gateway wrote it, since replicas may share a data folder. */
export function removeAddressFile(app: FastifyInstance, env: Env = process.env): void {
  if (readAddressFile(env)?.instance === app.postern.gateway.instance) rmSync(addressFile(env), { force: true });
}

/** The absolute path of the config that a gateway would read, given this value of `--config`. */
export function resolveConfigPath(flag: string | undefined, env: Env = process.env): string | undefined {
  const path = configFileOf(dataFolder(env), flag);
  return path && resolve(path);
}

/** Writes the file, and removes it when the gateway stops. Returns the URL, with a wildcard host made loopback. */
export function writeAddressFile(
  app: FastifyInstance,
  base: string,
  { isTemporary = false, config, env = process.env }: { isTemporary?: boolean; config?: string | undefined; env?: Env },
): string {
  const url = base.replace('//0.0.0.0:', '//127.0.0.1:').replace('//[::]:', '//[::1]:');
  const address: Address = {
    url,
    instance: app.postern.gateway.instance,
    isTemporary,
    configFile: resolveConfigPath(config, env),
  };
  rmSync(addressFile(env), { force: true });
  createPrivateFile(addressFile(env), `${JSON.stringify(address)}\n`);
  app.server.once('close', () => removeAddressFile(app, env));
  return url;
}
