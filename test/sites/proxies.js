// Each proxy with the manual's own sample, on loopback, with nothing that would call out.
import { sample } from '../docs/blocks.js';
import { issue, SERVER_AUTH } from '../support/certificates.js';
import { Daemon } from '../support/daemon.js';
import { findTool } from '../support/tools.js';

/** Browsers take any name below `localhost` for loopback. */
export const HOST = 'wiki.localhost';

const ARGUMENTS = {
  nginx({ daemon, port, local, cert, key }) {
    const config = `
      daemon off;
      pid nginx.pid;
      events {}
      http {
        access_log off;
        ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${kind};`).join('\n')}
        server {
          listen 127.0.0.1:${port} ssl;
          ssl_certificate ${cert};
          ssl_certificate_key ${key};
          ${local(sample('docs/sites.md#nginx nginx')).replace('wiki.example.com', `${HOST}:${port}`)}
        }
      }
    `;
    return ['-p', daemon.folder, '-e', 'stderr', '-c', daemon.write('nginx.conf', config)];
  },

  caddy({ daemon, port, local, cert, key }) {
    const options = ['admin off', 'auto_https off', 'ocsp_stapling off', 'persist_config off', 'grace_period 1s'];
    const site = local(sample('docs/sites.md#caddy caddyfile'))
      .replace('wiki.example.com {', `https://wiki.example.com {\nbind 127.0.0.1\ntls ${cert} ${key}`)
      .replaceAll('wiki.example.com', `${HOST}:${port}`);
    const config = `{\n${options.join('\n')}\nservers {\nprotocols h1 h2\n}\n}\n${site}`;
    return ['run', '--adapter', 'caddyfile', '--config', daemon.write('Caddyfile', config)];
  },

  traefik({ daemon, port, local, cert, key }) {
    const site = local(sample('docs/sites.md#traefik yaml'))
      .replace('wiki.example.com', HOST)
      .replace('wiki.example.com', `${HOST}:${port}`);
    const tls = `tls: { certificates: [{ certFile: ${cert}, keyFile: ${key} }] }`;
    return [
      '--global.checkNewVersion=false',
      '--global.sendAnonymousUsage=false',
      `--entryPoints.site.address=127.0.0.1:${port}`,
      '--entryPoints.site.transport.lifeCycle.graceTimeOut=1s',
      `--providers.file.filename=${daemon.write('dynamic.yaml', `${site}${tls}\n`)}`,
    ];
  },
};

export const PROXIES = Object.keys(ARGUMENTS);

/** `grantor` and `app` are each a host and a port. */
export async function startProxy(name, port, { grantor, app }) {
  const daemon = new Daemon();
  daemon.env = { HOME: daemon.folder };
  const made = await issue(undefined, `CN=${HOST}`, { purposes: [SERVER_AUTH], usage: null, names: { dns: HOST } });
  const [cert, key] = [daemon.write('cert.pem', made.cert), daemon.write('key.pem', made.key)];
  const local = (text) => text.replace(/127\.0\.0\.1:(8080|3000)/g, (_, given) => (given === '8080' ? grantor : app));
  await daemon.start(findTool(name), ARGUMENTS[name]({ daemon, port, local, cert, key }), port);
  return daemon;
}
