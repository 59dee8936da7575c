/** One thing that `postern doctor` has looked at. Whatever is not well has a `fix`. */
export type Check = { name: string; detail: string } & (
  { status: 'ok' | 'skip'; fix?: undefined } | { status: 'warn' | 'fail'; fix: string }
);
