import type { IncomingMessage } from 'node:http';
import { whyAccountIsClosed } from '../../core/admission/rules.ts';
import { Trail } from '../../core/audit/trail.ts';
import { findUserByName, type User } from '../../core/users/user.ts';
import { isLoopbackHost } from '../../platform/config/address.ts';
import { Failure } from '../../platform/http/failure.ts';
import { Refusal } from '../../platform/refusal.ts';
import type { Database } from '../../platform/store/database.ts';
import { openStore } from '../../platform/store/open.ts';
import { Server } from '../../server/server.ts';
import { banner } from './banner.ts';
import { FOREIGN_HOST } from './causes.ts';
import { devSource, leaveConfigForCommands } from './config.ts';
import { addDemoApp } from './demo-app.ts';
import { printMail } from './mail.ts';
import { addDemoUsers } from './users.ts';

/** A page on the internet can point its own name at 127.0.0.1, and a tunnel can put the demo on the internet. */
function refuseForeignHost({ headers }: IncomingMessage): void {
  if (!isLoopbackHost((headers.host ?? '').replace(/:\d+$/, ''))) {
    throw new Failure(403, 'foreign_host', FOREIGN_HOST());
  }
}

async function enabledUser(db: Database, name: string): Promise<User | undefined> {
  const user = await findUserByName(db, name);
  return user && whyAccountIsClosed(user) ? undefined : user;
}

/** `start` gives the text to print. */
export async function createDemo({ file, as }: { file?: string; as?: string }) {
  const source = await devSource(file);
  const config = await source.load();
  const server = new Server(config, {
    screen: refuseForeignHost,
    features: [{ start: async () => ({ routes: addDemoApp }) }],
    deliverMail: printMail,
    signInAs: as === undefined ? undefined : (db) => enabledUser(db, as),
  });

  const start = async (): Promise<string> => {
    // Kept open until the server has started, so that the database is started only once.
    const store = await openStore(config, { purpose: 'migrate' });
    try {
      await addDemoUsers(store.db);
      if (as !== undefined && !(await enabledUser(store.db, as))) {
        throw new Refusal(`--as names no enabled user. Try one of the demo's: editor, viewer or admin.`);
      }
      const commandConfig = await leaveConfigForCommands();
      await server.start();
      // The events of a first start would otherwise follow the banner, and push it off the screen.
      await new Trail(server.log).logChanges(store.db);
      return banner({ issuer: config.issuer, demoClients: file === undefined, as, commandConfig });
    } finally {
      await store.close();
    }
  };
  return { server, source, start };
}
