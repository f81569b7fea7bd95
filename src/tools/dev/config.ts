import { once } from 'node:events';
import { copyFile, mkdir } from 'node:fs/promises';
import { type AddressInfo, createServer } from 'node:net';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { isLoopbackHost, parseAddress } from '../../platform/config/address.ts';
import { ADMIN_API } from '../../platform/config/built-ins.ts';
import type { Loaded } from '../../platform/config/load.ts';
import { DEFAULT_LISTEN } from '../../platform/config/schema/file.ts';
import { ConfigSource } from '../../platform/config/watch.ts';
import type { Mail } from '../../platform/mail/queue.ts';
import { Refusal } from '../../platform/refusal.ts';
import { loadConfig, parseConfig } from '../../server/config.ts';

/** Turns on the features that need mail. Nothing connects to it. */
const DEV_MAIL = { smtp_url: 'smtp://localhost', from: 'grantor@localhost' };

export async function printMail({ to, subject, text }: Mail): Promise<void> {
  const shown = `\n--- Mail (printed, not sent) ---\nTo: ${to}\nSubject: ${subject}\n\n${text.trim()}\n---\n\n`;
  // Users' text must not steer the terminal.
  process.stdout.write(shown.replace(/[^\P{Cc}\n]/gu, ' '));
}

const DATA_DIR = '.grantor-dev';
export const DEMO_CLIENT = 'grantor-demo';
const DEMO_FILE = fileURLToPath(new URL('../../../config/demo.yaml', import.meta.url));

async function freePort(host: string): Promise<number> {
  const probe = createServer().listen(0, host);
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}

async function loopbackAuthority(): Promise<string> {
  const address = parseAddress(process.env.GRANTOR_LISTEN || DEFAULT_LISTEN);
  if (!address || !isLoopbackHost(address.host)) {
    throw new Refusal(
      "The demo's passwords are public, so it listens only on loopback. Set GRANTOR_LISTEN to an address such as " +
        '127.0.0.1:8081, or use `grantor serve`.',
    );
  }
  const { host, port } = address;
  return `${host.includes(':') ? `[${host}]` : host}:${port || (await freePort(host))}`;
}

/** The given file or the demo's, with the demo's own address, database, keys and mail whatever the file or environment says. */
export async function devSource(file = DEMO_FILE): Promise<ConfigSource> {
  const listen = await loopbackAuthority();
  return new ConfigSource(file, () => loadForDev(file, listen));
}

async function loadForDev(file: string, listen: string): Promise<Loaded> {
  const issuer = new URL(`http://${listen}`).origin;
  const unset = { database_url: undefined, redis_url: undefined, master_key: undefined, tls: undefined };
  const { config, files } = await loadConfig(file, {
    override: { ...unset, issuer, listen, metrics_listen: undefined, mail: DEV_MAIL, data_dir: resolve(DATA_DIR) },
  });

  // The app behind the printed link.
  const { clients } = await parseConfig({
    issuer,
    clients: [
      {
        client_id: DEMO_CLIENT,
        client_name: 'Demo app',
        redirect_uris: [`${issuer}/demo/callback`],
        post_logout_redirect_uris: [`${issuer}/`],
      },
    ],
  });
  const apis = [...config.apis.keys()].filter((id) => id !== ADMIN_API.id);
  for (const [id, client] of clients) config.clients.set(id, { ...client, apis });
  return { config, files };
}

/** Lets other commands reach the demo's database. Its `data_dir` is the folder that it is put in. */
export async function leaveConfigForCommands(): Promise<string> {
  const copy = join(DATA_DIR, 'grantor.yaml');
  await mkdir(DATA_DIR, { recursive: true, mode: 0o700 });
  await copyFile(DEMO_FILE, copy);
  return copy;
}
