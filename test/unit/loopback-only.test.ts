import net from 'node:net';
import { expect, it, vi } from 'vitest';

it('the test set-up refuses a host that is not loopback before it is looked up', () => {
  // Were the guard missing, this lookup would never answer, so nothing could leave.
  const lookup = vi.fn();
  expect(() => net.connect({ host: 'platform.invalid', port: 443, lookup })).toThrow('only connect to loopback');
  expect(lookup).not.toHaveBeenCalled();
});
