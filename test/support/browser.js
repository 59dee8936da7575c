import { chromium } from 'playwright-core';
import { programPath } from './programs.js';

export const CHROMIUM = process.env.CHROMIUM_PATH ?? programPath('chromium', 'chromium-browser', 'google-chrome');

/** A browser that can resolve no name, and so reaches nothing but loopback. */
export const launchBrowser = () =>
  chromium.launch({
    executablePath: CHROMIUM,
    args: [
      ...['--disable-background-networking', '--disable-component-update', '--disable-sync', '--disable-quic'],
      ...['--no-first-run', '--no-proxy-server', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
    ],
  });
