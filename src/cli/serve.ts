import type { Command } from 'commander';
import type { Address } from '../platform/config/address.ts';
import type { Config } from '../platform/config/types.ts';
import { ConfigSource } from '../platform/config/watch.ts';
import { urlOf } from '../platform/http/issuer.ts';
import { loadForServing } from '../server/config.ts';
import { configFile } from './context.ts';
import { releaseGarbage } from './heap.ts';
import { serveUntilSignalled } from './signals.ts';

function banner(issuer: string, addresses: Address[], file: string): string {
  const listening = addresses.map(({ host, port }) => `${host.includes(':') ? `[${host}]` : host}:${port}`);
  return `
Grantor is running at ${issuer}

  Console    ${urlOf(issuer, '/admin')}
  Listening  ${listening.join(', ')}
  Config     ${file}

Ctrl-C stops it. The log is JSON when it goes to a pipe or a file.

`;
}

export async function run(command: Command): Promise<void> {
  const file = configFile(command);
  const source = new ConfigSource(file, () => loadForServing(file));
  process.on('SIGHUP', source.reload);
  const config = await source.load();
  // Loaded last, since without its handler a SIGHUP would end the process.
  const { Server } = await import('../server/server.ts');
  const atTerminal = process.stdout.isTTY;
  const server = new (class extends Server {
    override reload(next: Config): Promise<void> {
      return super.reload(next).finally(releaseGarbage);
    }
  })(config, { readableLog: atTerminal });
  await serveUntilSignalled(server, source, async () => {
    await server.start();
    releaseGarbage();
    if (atTerminal) process.stdout.write(banner(config.issuer, server.addresses, file));
  });
}
