import { chromium } from 'playwright-core';
import { OPTIONAL } from './programs.js';

/** A browser that can resolve no name, and so reaches nothing but loopback. */
export const launchBrowser = () =>
  chromium.launch({
    executablePath: OPTIONAL.chromium,
    args: [
      ...['--disable-background-networking', '--disable-component-update', '--disable-sync', '--disable-quic'],
      ...['--no-first-run', '--no-proxy-server', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
    ],
  });
