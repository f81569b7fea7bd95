import { createRequire } from 'node:module';

/** What is used of the package `kerberos`. It is optional, so its own types may not be there. */
interface Library {
  initializeServer(service: string): Promise<Acceptor>;
}

export interface Acceptor {
  step(token: string): Promise<unknown>;
  /** The client's principal, and that of the keytab's entry which opened the ticket. */
  username: string;
  targetName: string;
  response: string | null;
}

function library(): Library {
  return createRequire(import.meta.url)('kerberos');
}

/** Continues a sentence about the config. Undefined if the package loads. */
export function whyUnusable(): string | undefined {
  try {
    library();
    return undefined;
  } catch (error) {
    const [said = ''] = String(Object(error).message).split('\n');
    const fault = said.includes("'kerberos'") ? 'is not installed' : `does not load (${said})`;
    return `needs the npm package kerberos, which ${fault}; run \`npm install kerberos@7\` beside grantor, or use the container image. It needs the system's libgssapi-krb5-2 too`;
  }
}

let latest: Promise<unknown> = Promise.resolve();

/** Rejects with GSS-API's own words. Only a variable of the whole process can name the keytab, so calls take turns. */
export function accept(keytab: string, token: string): Promise<Acceptor> {
  const result = latest.then(async () => {
    if (process.env.KRB5_KTNAME !== `FILE:${keytab}`) process.env.KRB5_KTNAME = `FILE:${keytab}`;
    // Tokens are spent in the store. The library's own list is a file that a read-only container cannot write.
    process.env.KRB5RCACHETYPE ??= 'none';
    // With a service's name, it would look the host up in DNS.
    const acceptor = await library().initializeServer('');
    await acceptor.step(token);
    return acceptor;
  });
  latest = result.catch(() => {});
  return result;
}
