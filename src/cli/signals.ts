import type { ConfigSource } from '../platform/config/watch.ts';
import type { Server } from '../server/server.ts';

/** Starts a server, keeps it in step with its config, and stops it at SIGTERM or SIGINT, even during the start. */
export async function serveUntilSignalled(
  server: Server,
  source: ConfigSource,
  start: () => Promise<void>,
): Promise<void> {
  // Later signals change nothing: under `npm start` one Ctrl-C arrives twice, and stopping has its own time limit.
  const signalled = new Promise<void>((resolve) => {
    for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => resolve());
  });
  const starting = start();
  const stopWatching = source.watch(
    (config) => server.reload(config),
    (error) => server.noteRefusedReload(error instanceof Error ? error.message : String(error)),
  );
  try {
    await Promise.race([starting.then(() => signalled), signalled]);
  } finally {
    await stopWatching();
  }
  await server.stop();
  // A start that had not yet reached the server may still get there.
  await starting.then(
    () => server.stop(),
    () => {},
  );
}
