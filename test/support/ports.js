// A port from `listen(0)` is only safe while it stays open: once closed, the system gives it to whoever asks next.
// So a port that is opened later, opened again, or must stay closed comes from here.
import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:net';

/** Below the ports that Linux, macOS, Windows and gVisor hand out by themselves. */
const [FIRST, END] = [11_000, 16_000];
const TRIES = 200;

/**
 * Whether the port was free, and is now this process's until it ends. The UDP port of the same number is the lock:
 * other test processes see it, it leaves TCP alone, and the system frees it even after a kill.
 */
export async function claim(port) {
  const [lock, probe] = [createSocket('udp4').unref(), createServer()];
  try {
    await once(lock.bind(port, '127.0.0.1'), 'listening');
    await once(probe.listen(port, '127.0.0.1'), 'listening');
    await once(probe.close(), 'close');
    return true;
  } catch (error) {
    lock.close();
    if (error.code === 'EADDRINUSE') return false;
    throw error;
  }
}

/** The first of `count` consecutive ports that neither the system nor another test will take. */
export async function reservePort(count = 1) {
  for (let tries = 0; tries < TRIES; tries++) {
    const first = randomInt(FIRST, END - count);
    const claims = await Promise.all(Array.from({ length: count }, (_, index) => claim(first + index)));
    if (claims.every(Boolean)) return first;
  }
  throw new Error(`Found no free port from ${FIRST} to ${END} in ${TRIES} tries`);
}
