import type { Server, Socket } from 'node:net';

/** A connection in each of this many turns in a row shows that more are waiting in the kernel. */
const BURST_TURNS = 8;
/** A stream of connections that never pauses must still be served. */
const MAX_ACCEPTING_MS = 2000;

/**
 * Node accepts one connection in each turn of the event loop, so serving a burst while accepting it keeps a newcomer in
 * the kernel's queue for thousands of long turns. This accepts a burst first, and then serves it from both ends.
 */
export function acceptBurstsFirst(server: Server): void {
  const listeners = server.listeners('connection');
  const waiting: Socket[] = [];
  let [turnsInARow, acceptUntil] = [0, 0];
  let [accepted, watching] = [false, false];

  const serve = (socket: Socket | undefined): void => {
    if (socket && !socket.destroyed) for (const listener of listeners) listener.call(server, socket);
  };
  const endTurn = (): void => {
    turnsInARow = accepted ? turnsInARow + 1 : 0;
    if (turnsInARow === BURST_TURNS) acceptUntil = performance.now() + MAX_ACCEPTING_MS;
    if (turnsInARow < BURST_TURNS || performance.now() > acceptUntil) {
      serve(waiting.pop());
      serve(waiting.shift());
    }
    watching = accepted || waiting.length > 0;
    accepted = false;
    if (watching) setImmediate(endTurn);
  };

  server.removeAllListeners('connection').on('connection', (socket) => {
    if (!watching) setImmediate(endTurn);
    watching = accepted = true;
    if (turnsInARow < BURST_TURNS) return serve(socket);
    waiting.push(socket.on('error', () => {}));
  });
}
