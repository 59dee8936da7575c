import Fastify, { type FastifyInstance } from 'fastify';
import { Bodies } from './plugins/bodies.js';
import { identifyCallers } from './plugins/callers.js';
import { lazyCompilers } from './plugins/compilers.js';
import { answerErrors, clientErrorHandler, errorHandler, unrouted } from './plugins/errors.js';
import { guardOrigin } from './plugins/guard.js';
import { limitLoad, serverLimits } from './plugins/load.js';
import { observeRequests } from './plugins/observe.js';
import { stopCleanly } from './plugins/stop.js';
import { Incoming, routeUpgrades } from './plugins/upgrades.js';
import { dashboardRoutes } from './routes/dashboard.js';
import { guideRoutes } from './routes/guide.js';
import { mcpRoute } from './routes/mcp.js';
import { operatorRoutes } from './routes/operator.js';
import { ownRoutes } from './routes/own.js';
import { proxyRoutes } from './routes/proxy.js';
import { receiptRoutes } from './routes/receipts.js';
import { verifyRoute } from './routes/verify.js';
import { loadConfig, parseConfig } from './src/config/load.js';
import type { Config } from './src/config/schema.js';
import { Gateway } from './src/gateway.js';
import type { Clock } from './src/lib/clock.js';
import { dataFolder, type Env } from './src/lib/env.js';
import { stderrLog, type Log } from './src/lib/log.js';
import { newRequestId } from './src/lib/trace.js';
import { CATALOG } from './src/platforms/index.js';

export type { Clock, Log };
export type { RequestLine } from './src/lib/log.js';
export type { Receipt } from './src/receipts/receipt.js';
export { SetupError } from './src/lib/errors.js';

export interface AppOptions {
  /** Where `POSTERN_HOME` and the vault key are looked up. Default: the process's environment. */
  env?: Env;
  /** Default: the config file in the data folder, if there is one. */
  configFile?: string | undefined;
  /** Settings in the shape of the config file, in place of one. */
  config?: unknown;
  /** Default: the store's, which is this machine's or Redis's. */
  clock?: Clock;
  log?: Log;
}

declare module 'fastify' {
  interface FastifyInstance {
    postern: { gateway: Gateway; config: Config };
  }
}

/** Builds the gateway, ready to `listen`. It holds the data folder until it is closed. Rejects with a `SetupError`. */
export async function buildApp(options: AppOptions = {}): Promise<FastifyInstance> {
  const { env = process.env, clock, log = stderrLog } = options;
  const config =
    options.config === undefined
      ? loadConfig(CATALOG, dataFolder(env), options.configFile)
      : parseConfig(CATALOG, options.config);
  const gateway = await Gateway.open({ config, env, clock, log });

  const onError = errorHandler(gateway.log);
  const limits = serverLimits(config.server);
  const app = Fastify({
    http: { ...limits, IncomingMessage: Incoming },
    requestTimeout: limits.requestTimeout,
    schemaController: { compilersFactory: lazyCompilers },
    bodyLimit: config.server.maxBodyBytes,
    genReqId: newRequestId,
    routerOptions: { maxParamLength: 200 },
    return503OnClosing: false,
    frameworkErrors: unrouted(onError),
    clientErrorHandler,
  });
  app.decorate('postern', { gateway, config });
  answerErrors(app, onError);
  routeUpgrades(app);
  observeRequests(app);
  guardOrigin(app, config.server.allowedHosts);
  limitLoad(app, config);
  identifyCallers(app);
  stopCleanly(app);

  const bodies = new Bodies(app, config.server.maxBodyBytes);
  bodies.serve(app, (scope) => {
    ownRoutes(scope, gateway);
    guideRoutes(scope, gateway);
    dashboardRoutes(scope);
    operatorRoutes(scope, gateway);
    mcpRoute(scope, gateway, bodies);
    receiptRoutes(scope, gateway);
    verifyRoute(scope, gateway, bodies);
    proxyRoutes(scope, gateway, bodies);
  });
  return app;
}
