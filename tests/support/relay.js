import { connect, createServer } from 'node:net';
import { listen } from './tools.js';

/** Stands between ssh and a loopback port: it can add a round trip, count bytes, and cut every connection. */
export async function startRelay(target, roundTripMs = 0) {
  const open = new Set();
  const relay = { bytes: 0, cut: () => [...open].map((socket) => socket.destroy()) };
  const afterHalfATrip = (act) => (roundTripMs > 0 ? setTimeout(act, roundTripMs / 2) : act());
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ host: '127.0.0.1', port: target, noDelay: true });
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      open.add(from);
      from.on('error', () => {});
      from.on('close', () => open.delete(from) && afterHalfATrip(() => to.end()));
      from.on('data', (chunk) => {
        relay.bytes += chunk.length;
        afterHalfATrip(() => to.write(chunk));
      });
    }
  });
  return Object.assign(relay, { port: await listen(server), stop: () => relay.cut() && server.close() });
}
