import { chmodSync, mkdirSync, readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { sample } from '../docs/blocks.js';
import { Daemon } from '../support/daemon.js';
import { confidential, NOTES, secretOf } from '../support/fixture.js';
import { freePort } from '../support/ports.js';
import { useServer } from '../support/server.js';
import { describeAsRoot, describeWithTool } from '../support/tools.js';

const MAIL = 'https://mail.example.com';

describeWithTool('dovecot', 'Dovecot', () => {
  describeAsRoot('with introspection, as the docs set it up', () => {
    const server = useServer((_origin, { apis }) => ({
      apis: [
        { ...apis[0], served_by: [] },
        { id: MAIL, served_by: ['dovecot'] },
      ],
      clients: [
        confidential('web', { grant_types: ['password'], apis: [MAIL, NOTES] }),
        confidential('dovecot', { grant_types: [] }),
      ],
    }));
    let dovecot;
    let port;

    beforeAll(async () => {
      [dovecot, port] = [new Daemon(), await freePort()];
      const homes = join(dovecot.folder, 'homes');
      mkdirSync(homes);
      chmodSync(homes, 0o777);
      const oauth2 = sample('docs/apis.md#dovecot dovecot 2')
        .replace('https://id.example.com', server.issuer)
        .replace('the-secret-of-that-client', secretOf('dovecot'));
      const passdb = sample('docs/apis.md#dovecot dovecot').replace(
        '/etc/dovecot/oauth2.conf.ext',
        dovecot.write('oauth2.conf.ext', oauth2),
      );
      const config = `
        base_dir = ${dovecot.folder}/run
        state_dir = ${dovecot.folder}/state
        log_path = ${dovecot.folder}/log
        protocols = imap
        listen = 127.0.0.1
        ssl = no
        auth_verbose = yes
        auth_failure_delay = 0
        mail_location = maildir:~/mail
        ${passdb}
        userdb {
          driver = static
          args = uid=nobody gid=nogroup home=${homes}/%u allow_all_users=yes
        }
        service imap-login {
          chroot =
          inet_listener imap {
            port = ${port}
          }
        }
        service anvil {
          chroot =
          # Or each refusal would delay the next sign-in.
          unix_listener anvil-auth-penalty {
            mode = 0
          }
        }\n`;
      await dovecot.start('/usr/sbin/dovecot', ['-F', '-c', dovecot.write('dovecot.conf', config)], port);
    });
    afterAll(() => dovecot?.stop());

    const log = () => readFileSync(join(dovecot.folder, 'log'), 'utf8');
    const tokenOf = async (user, params) =>
      (await server.password(user, { scope: 'email', ...params })).body.access_token;

    /** Gives IMAP's verdict, OK or NO. */
    async function signIn(mailbox, token, mechanism = 'OAUTHBEARER') {
      expect(token).toBeTypeOf('string');
      const who = mechanism === 'XOAUTH2' ? `user=${mailbox}` : `n,a=${mailbox},`;
      const response = Buffer.from(`${who}\x01auth=Bearer ${token}\x01\x01`).toString('base64');
      const socket = connect(port, '127.0.0.1');
      try {
        for await (const line of createInterface(socket)) {
          if (line.startsWith('* OK [CAPABILITY')) socket.write(`a AUTHENTICATE ${mechanism} ${response}\r\n`);
          // A refusal comes as a challenge, which RFC 7628 has the client acknowledge.
          if (line.startsWith('+')) socket.write('AQ==\r\n');
          if (line.startsWith('a ')) return line.split(' ')[1];
        }
        throw new Error(`Dovecot hung up:\n${log()}`);
      } finally {
        socket.destroy();
      }
    }

    test.each(['OAUTHBEARER', 'XOAUTH2'])('lets a user in by %s, until the token is revoked', async (mechanism) => {
      const user = await server.addUser();
      const token = await tokenOf(user);
      expect(await signIn(user.email, token, mechanism), log()).toBe('OK');
      await server.postAs('web', '/revoke', { token });
      expect(await signIn(user.email, token, mechanism)).toBe('NO');
    });

    test('refuses a user whose address is unverified', async () => {
      const user = await server.addUser();
      await server.db.query('UPDATE users SET email_verified = false WHERE id = $1', [user.id]);
      const token = await tokenOf(user);
      expect(await server.isActive(token, 'dovecot')).toBe(true);
      expect(await signIn(user.email, token)).toBe('NO');
      await vi.waitFor(() => expect(log()).toMatch(new RegExp(`${user.email}.*No username returned`)), 10_000);
    });

    test("refuses a token without the scope email, another API's, and another user's", async () => {
      const [user, other] = [await server.addUser(), await server.addUser()];
      const tokens = [tokenOf(user, { scope: 'profile' }), tokenOf(user, { resource: NOTES }), tokenOf(other)];
      const verdicts = await Promise.all(tokens.map(async (token) => signIn(user.email, await token)));
      expect(verdicts).toEqual(['NO', 'NO', 'NO']);
    });
  });
});
