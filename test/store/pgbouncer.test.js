import { expect, onTestFinished, test } from 'vitest';
import { importUsers } from '../../src/tools/import/import.ts';
import { Daemon } from '../support/daemon.js';
import { createDatabase } from '../support/database.js';
import { freePort } from '../support/ports.js';
import { TestServer } from '../support/server.js';
import { describeWithTool, findTool } from '../support/tools.js';

describeWithTool('pgbouncer', 'behind PgBouncer in transaction mode', () => {
  test('it migrates, imports, signs in, refreshes and revokes over two shared connections', async () => {
    const [database, bouncer, server, port] = [
      await createDatabase(),
      new Daemon(),
      new TestServer(),
      await freePort(),
    ];
    onTestFinished(async () => {
      await server.stop();
      await bouncer.stop();
      await database.drop();
    });
    const url = new URL(database.url);
    const settings = `[databases]
pooled = host=${url.hostname} port=${url.port} dbname=${url.pathname.slice(1)} user=${url.username} password=${url.password}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 2
server_round_robin = 1
${process.getuid() === 0 ? 'user = nobody' : ''}
`;
    await bouncer.start(findTool('pgbouncer'), [bouncer.write('pgbouncer.ini', settings)], port);
    await server.start({ database_url: `postgres://grantor@127.0.0.1:${port}/pooled` });
    // The first start warned of the fixture's roles, which exist only now.
    server.log.length = 0;
    await server.restart();

    const user = { username: 'moved', password: 'an old one', emailVerified: false, disabled: false };
    const items = [{ file: 'realm.json', user: { ...user, roles: [], attributes: {}, hadSecondFactor: false } }];
    expect(await importUsers(server.db, server.config, items)).toMatchObject({ imported: 1 });
    expect((await server.password(user, { password: user.password })).status).toBe(200);

    const journey = async () => {
      const { refresh_token } = await server.codeFlow(await server.addUser());
      const { body } = await server.refresh(refresh_token);
      const before = await server.isActive(body.access_token);
      await server.postAs('web', '/revoke', { token: body.refresh_token });
      return [before, await server.isActive(body.access_token)];
    };
    expect(await Promise.all(Array.from({ length: 5 }, journey))).toEqual(Array(5).fill([true, false]));
    // The fixture's roles are added after the start, which warns of them.
    expect(server.log.filter(({ level, check }) => level > 30 && check !== 'roles')).toEqual([]);
  });
});
