// How a command finds the gateway that runs on its data folder.
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import { dataFolder } from '../src/config/locations.js';
import { createPrivateFile } from '../src/lib/files.js';
import { parseJson } from '../src/lib/json.js';

const addressSchema = z.object({ url: z.string(), instance: z.string(), isTemporary: z.boolean() });
export type Address = z.infer<typeof addressSchema>;

const file = () => join(dataFolder(process.env), 'gateway.json');

/** It may be that of a gateway that has died. */
export function lastAddress(): Address | undefined {
  try {
    return addressSchema.parse(parseJson(readFileSync(file())));
  } catch {
    return undefined;
  }
}

/** Leaves the address in the data folder until the gateway stops. Returns it as this machine can reach it. */
export function announce(app: FastifyInstance, base: string, isTemporary = false): string {
  const { instance } = app.postern.gateway;
  const url = base.replace('//0.0.0.0:', '//127.0.0.1:').replace('//[::]:', '//[::1]:');
  rmSync(file(), { force: true });
  createPrivateFile(file(), `${JSON.stringify({ url, instance, isTemporary })}\n`);
  app.server.once('close', () => {
    if (lastAddress()?.instance === instance) rmSync(file(), { force: true });
  });
  return url;
}
