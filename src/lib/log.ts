/** The part of a pino logger that the gateway uses. */
export interface Log {
  warn(message: string): void;
  error(message: string): void;
}
