import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Agent, fetch } from 'undici';
import { afterAll } from 'vitest';
import { serverCertificate } from '../support/certificates.js';
import { findTool } from '../support/tools.js';

export const SERVER = await serverCertificate();

/** Gives a function that writes a file and gives its path. */
export function useFiles() {
  const folder = mkdtempSync(join(tmpdir(), 'grantor-certificates-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return (content, name = randomUUID()) => {
    writeFileSync(join(folder, name), content);
    return join(folder, name);
  };
}

/** A `fetch` that shows this certificate, or none, on a new connection each time. */
export function fetchAs({ cert, key } = {}, intermediates = []) {
  const chain = cert && cert + intermediates.map((one) => one.cert).join('');
  const dispatcher = new Agent({ pipelining: 0, connect: { ca: SERVER.cert, cert: chain, key } });
  return (url, init) => fetch(url, { redirect: 'manual', ...init, dispatcher });
}

export const headerOf = ({ cert }) => ({ 'x-client-cert': encodeURIComponent(cert) });

/** One curl, with its own cookie jar. It follows redirects on loopback, and stops at the one to the app. */
export function curlAs(write, holder) {
  const jar = write('');
  const own = holder ? ['--cert', write(holder.cert), '--key', write(holder.key)] : [];
  const options = ['-sSi', '--noproxy', '*', '--cacert', write(SERVER.cert), '-b', jar, '-c', jar, ...own];
  const send = async (url, ...args) => {
    const { stdout } = await promisify(execFile)(findTool('curl'), [...options, ...args, String(url)]);
    const [head, ...body] = stdout.split('\r\n\r\n');
    const [first, ...lines] = head.split('\r\n');
    const headers = new Headers(lines.map((line) => /^(.*?): ?(.*)$/.exec(line).slice(1)));
    const location = headers.has('location') ? new URL(headers.get('location'), url) : undefined;
    return { status: Number(first.split(' ')[1]), headers, location, text: body.join('\r\n\r\n') };
  };
  const open = async (url, ...args) => {
    const page = await send(url, ...args);
    return ['127.0.0.1', 'localhost'].includes(page.location?.hostname) ? open(page.location, ...args) : page;
  };
  return { send, open };
}
