import { connect, createServer } from 'node:net';
import { listen } from '../support/tools.js';

/** A sender has to wait once its bytes would take this long to leave, as behind a router's queue. */
const QUEUE_MS = 100;

/** One direction of the line. Its connections share the rate. */
class Direction {
  bytes = 0;
  #idleAt = 0;

  constructor(megabits, delayMs) {
    this.bytesPerMs = (megabits * 1000) / 8;
    this.delayMs = delayMs;
  }

  async carry(from, to) {
    let delivered = Promise.resolve();
    for await (const chunk of from.iterator({ destroyOnReturn: false })) {
      this.bytes += chunk.length;
      this.#idleAt = Math.max(this.#idleAt, performance.now()) + chunk.length / this.bytesPerMs;
      const arrival = this.#idleAt + this.delayMs;
      delivered = delivered.then(() => waitUntil(arrival)).then(() => to.write(chunk));
      await waitUntil(this.#idleAt - QUEUE_MS);
    }
    await delivered;
    to.end();
  }
}

function waitUntil(time) {
  const wait = time - performance.now();
  return wait > 0 ? new Promise((resolve) => setTimeout(resolve, wait)) : undefined;
}

/** A home line to a loopback port: a round trip, and the same limit each way. It loses nothing, and has no slow start. */
export async function startLine(target, { roundTripMs, megabits }) {
  const [up, down] = [new Direction(megabits, roundTripMs / 2), new Direction(megabits, roundTripMs / 2)];
  const options = { noDelay: true, allowHalfOpen: true };
  const server = createServer(options, async (near) => {
    const far = connect({ ...options, host: '127.0.0.1', port: target });
    for (const socket of [near, far]) socket.on('error', () => {});
    // An ssh that exits resets its connection.
    await Promise.all([up.carry(near, far), down.carry(far, near)]).catch(() => {});
    for (const socket of [near, far]) socket.destroy();
  });
  return { port: await listen(server), bytes: () => up.bytes + down.bytes, stop: () => server.close() };
}
