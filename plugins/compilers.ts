import { createRequire } from 'node:module';
import type { FastifyServerOptions } from 'fastify';

type Factories = NonNullable<NonNullable<FastifyServerOptions['schemaController']>['compilersFactory']>;

const fromFastify = (name: string): unknown => createRequire(createRequire(import.meta.url).resolve('fastify'))(name);

const onFirstUse =
  (name: string) =>
  (...args: unknown[]) =>
    (fromFastify(name) as () => (...all: unknown[]) => unknown)()(...args);

/** Fastify's own schema compilers take a tenth of the start to load. Only a route that a library user adds needs them. */
export const lazyCompilers = {
  buildValidator: onFirstUse('@fastify/ajv-compiler'),
  buildSerializer: onFirstUse('@fastify/fast-json-stringify-compiler'),
} as Factories;
