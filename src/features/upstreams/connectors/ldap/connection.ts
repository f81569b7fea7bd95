import { connect, isIP, type Socket } from 'node:net';
import { type ConnectionOptions, connect as connectTls } from 'node:tls';
import { Client } from 'ldapts';
import { MIB } from '../../../../platform/config/files.ts';
import type { LdapUpstream } from './index.ts';

/** A connection for one sign-in. It ends at `signal`, or when the directory has sent more than 1 MiB. */
export async function withDirectory<T>(
  upstream: LdapUpstream,
  signal: AbortSignal,
  work: (client: Client) => Promise<T>,
): Promise<T> {
  const url = new URL(upstream.url);
  const host = url.hostname.replace(/^\[|\]$/g, '');
  const secure = url.protocol === 'ldaps:';
  const port = Number(url.port) || (secure ? 636 : 389);
  const tls: ConnectionOptions = { host, servername: isIP(host) ? undefined : host, ca: upstream.ca };

  let fail: (error: unknown) => void = () => {};
  const failed = new Promise<never>((_, reject) => {
    fail = reject;
  });
  const onAbort = (): void => fail(signal.reason);
  const sockets: Socket[] = [];
  const watch = <S extends Socket>(socket: S): S => {
    sockets.push(socket);
    return socket.on('error', fail).on('data', () => {
      if (socket.bytesRead > MIB) fail(new Error('its answer is over the limit of 1 MiB'));
    });
  };
  // The client reconnects by itself, and would then go on unbound, and without StartTLS.
  const first = <S extends Socket>(open: () => S): S => {
    if (sockets.length > 0) throw new Error('it closed the connection');
    return watch(open());
  };
  const client = new Client({
    url: upstream.url,
    createConnection: () => first(() => connect(port, host)),
    createSecureConnection: (options: unknown) =>
      secure || typeof options !== 'object'
        ? first(() => connectTls({ ...tls, port }))
        : watch(connectTls({ ...options, ...tls })),
  });
  const run = async (): Promise<T> => {
    signal.throwIfAborted();
    if (upstream.start_tls) await client.startTLS({});
    return work(client);
  };

  signal.addEventListener('abort', onAbort);
  try {
    return await Promise.race([failed, run()]);
  } finally {
    signal.removeEventListener('abort', onAbort);
    for (const socket of sockets) socket.destroy();
  }
}
