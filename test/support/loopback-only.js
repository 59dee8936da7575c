// Postern's defaults are real hosts. Loaded into every test process and every process that a test starts,
// this refuses a connection to anything but loopback before a name is looked up or a packet leaves.
import net from 'node:net';

const connect = net.Socket.prototype.connect;

net.Socket.prototype.connect = function (...args) {
  const [first, second] = Array.isArray(args[0]) ? args[0] : args;
  const host = (typeof first === 'object' ? first.host : typeof second === 'string' && second) || 'localhost';
  if (host === 'localhost' || host === '::1' || (net.isIPv4(host) && host.startsWith('127.'))) {
    return connect.apply(this, args);
  }
  throw new Error(`Tests may only connect to loopback, not to ${host}`);
};
