/** One answered request. Its path has no query, and no secret. */
export interface RequestLine {
  id: string;
  method: string;
  path: string;
  /** 499 if the caller went away first. */
  status: number;
  ms: number;
  caller: string | undefined;
  platform: string | undefined;
  account: string | undefined;
  error: string | undefined;
  state: string | undefined;
  receipt: string | undefined;
}

/** Where the gateway tells the operator about trouble. A pino logger fits. */
export interface Log {
  warn(message: string): void;
  error(message: string): void;
  request?(line: RequestLine): void;
}

export const stderrLog: Log = {
  warn: (message) => console.error(`warning: ${message}`),
  error: (message) => console.error(`error: ${message}`),
};
