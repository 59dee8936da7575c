/** Where the gateway tells the operator about trouble. A pino logger fits. */
export interface Log {
  warn(message: string): void;
  error(message: string): void;
}

export const stderrLog: Log = {
  warn: (message) => console.error(`warning: ${message}`),
  error: (message) => console.error(`error: ${message}`),
};
