import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { readCasReply } from '../../src/features/upstreams/connectors/cas/reply.ts';
import { Agent } from '../support/agent.js';
import { Daemon } from '../support/daemon.js';
import { PASSWORD } from '../support/fixture.js';
import { freePort } from '../support/ports.js';
import { Remote } from '../support/remote.js';
import { useServer } from '../support/server.js';
import { describeWithTool } from '../support/tools.js';
import { claimsAfter, leaveFor } from '../support/upstream.js';

const site = (folder, port) => `
import django
from django.conf import settings
settings.configure(
    SECRET_KEY='only for this test', ALLOWED_HOSTS=['127.0.0.1'], ROOT_URLCONF=__name__, STATIC_URL='/static/', USE_TZ=True,
    INSTALLED_APPS=['django.contrib.' + app for app in ('auth', 'contenttypes', 'sessions', 'messages')] + ['cas_server'],
    MIDDLEWARE=['django.contrib.sessions.middleware.SessionMiddleware', 'django.contrib.messages.middleware.MessageMiddleware'],
    TEMPLATES=[{'BACKEND': 'django.template.backends.django.DjangoTemplates', 'APP_DIRS': True}],
    DATABASES={'default': {'ENGINE': 'django.db.backends.sqlite3', 'NAME': '${folder}/cas.db'}},
    MIGRATION_MODULES={app: None for app in ('auth', 'contenttypes', 'sessions', 'cas_server')},
    # Either would ask PyPI for the latest version.
    CAS_NEW_VERSION_HTML_WARNING=False, CAS_NEW_VERSION_EMAIL_WARNING=False,
    CAS_AUTH_CLASS='cas_server.auth.TestAuthUser', CAS_TEST_USER='ada', CAS_TEST_PASSWORD='${PASSWORD}',
    CAS_TEST_ATTRIBUTES={'mail': 'ada@example.edu', 'displayName': 'Ada & Zoë', 'memberOf': ['Writers', 'staff']},
)
django.setup()
from django.core.management import call_command
from django.core.wsgi import get_wsgi_application
from django.urls import include, path
from wsgiref.simple_server import make_server
from cas_server.models import ReplaceAttributName, ServicePattern
urlpatterns = [path('cas/', include('cas_server.urls', namespace='cas_server'))]
call_command('migrate', run_syncdb=True, verbosity=0, skip_checks=True)
pattern = ServicePattern.objects.create(name='grantor', pattern=r'^http://127\\.0\\.0\\.1:\\d+/upstream/')
ReplaceAttributName.objects.create(name='*', service_pattern=pattern)
make_server('127.0.0.1', ${port}, get_wsgi_application()).serve_forever()
`;

describeWithTool('django-cas-server', 'django-cas-server as upstream', () => {
  const server = useServer();
  let daemon;
  let campus;
  beforeAll(async () => {
    const port = await freePort();
    daemon = new Daemon();
    await daemon.start('/usr/bin/python3', [daemon.write('campus.py', site(daemon.folder, port))], port);
    campus = new Remote(`http://127.0.0.1:${port}/cas`);
    const cas = { type: 'cas', url: campus.issuer, groups_attribute: 'memberOf', roles: { Writers: 'editor' } };
    await server.restart({
      upstreams: [
        { ...cas, id: 'three', name: 'Three' },
        { ...cas, id: 'two', name: 'Two', protocol: 2 },
        { ...cas, id: 'down', name: 'Down', url: `http://127.0.0.1:${await freePort()}` },
      ],
    });
  });
  afterAll(() => daemon?.stop());

  /** Signs in at the CAS server if it asks, and gives the callback URL. */
  async function answerOf(url, browser = new Agent(campus)) {
    const page = await browser.open(url);
    if (page.location) return page.location;
    const hidden = [...page.text.matchAll(/type="hidden" name="(\w+)" value="([^"]*)"/g)].map((match) =>
      match.slice(1),
    );
    const form = { ...Object.fromEntries(hidden), username: 'ada', password: PASSWORD };
    return (await browser.open(campus.url('/login'), { form })).location;
  }

  test.each([
    ['Three', '/cas/p3/serviceValidate'],
    ['Two', '/cas/serviceValidate'],
  ])('protocol %s signs a user in with attributes and mapped roles', async (name, path) => {
    const agent = server.agent();
    const claims = await claimsAfter(server, await agent.open(await answerOf((await leaveFor(name, agent)).location)));
    expect(claims).toMatchObject({ name: 'Ada & Zoë', email: 'ada@example.edu', email_verified: false, amr: ['fed'] });
    expect(claims.roles.toSorted()).toEqual(['editor', 'viewer']);
    await expect.poll(() => daemon.output).toContain(`GET ${path}?`);
  });

  test("another login's ticket is refused", async () => {
    const [agent, other] = [server.agent(), server.agent()];
    const mine = await answerOf((await leaveFor('Three', agent)).location);
    const theirs = await answerOf((await leaveFor('Three', other)).location);
    mine.searchParams.set('ticket', theirs.searchParams.get('ticket'));
    expect(await server.reasonOf(await agent.open(mine))).toBe('upstream three: it answered INVALID_SERVICE');
  });

  test('a fresh login takes the password again, even if the browser drops renew', async () => {
    const browser = new Agent(campus);
    const agent = server.agent();
    const fresh = async () => (await leaveFor('Three', agent, { prompt: 'login' })).location;
    expect(await claimsAfter(server, await agent.open(await answerOf(await fresh(), browser)))).toHaveProperty('sub');
    const url = await fresh();
    expect(url.searchParams.get('renew')).toBe('true');
    url.searchParams.delete('renew');
    expect(await server.reasonOf(await agent.open(await answerOf(url, browser)))).toMatch(/INVALID_TICKET/);
  });

  test('a server that is down gives a 503 that names it', async () => {
    const page = await leaveFor('Down', server.agent());
    expect([page.status, page.text]).toEqual([503, expect.stringContaining('Down is not answering')]);
  });
});

describe('a CAS reply', () => {
  const reply = (inside) => `<serviceResponse xmlns="http://www.yale.edu/tp/cas">${inside}</serviceResponse>`;
  const success = (inside) => `<authenticationSuccess>${inside}</authenticationSuccess>`;
  const ada = success('<user>ada</user>');

  test('keeps a name whole across a comment, and takes inline attributes', () => {
    const read = readCasReply(reply(success('<user>ada<!-- -->.x</user><attribute name="mail" value="a@b"/>')));
    expect(read).toEqual({ user: 'ada.x', attributes: new Map([['mail', ['a@b']]]) });
  });

  test.each([
    ['two users', reply(success('<user>ada</user><user>bob</user>'))],
    ['an empty user', reply(success('<user> </user>'))],
    ['a user only among the attributes', reply(success('<attributes><user>ada</user></attributes>'))],
    ['a success beside a failure', reply(`<authenticationFailure/>${ada}`)],
    ['a success inside a failure', reply(`<authenticationFailure>${ada}</authenticationFailure>`)],
    ['another namespace', `<serviceResponse>${ada}</serviceResponse>`],
    ['a DTD', `<!DOCTYPE serviceResponse [<!ENTITY a "ada">]>${reply(ada)}`],
    ['an entity', reply(success('<user>&a;</user>'))],
  ])('with %s names nobody', (_, xml) => {
    expect(readCasReply(xml)?.user).toBeUndefined();
  });

  test('that is cut short and goes on with anything names nobody', () => {
    const whole = reply(ada);
    const cut = fc.property(fc.nat(whole.length - 3), fc.string(), (length, rest) => {
      expect(readCasReply(whole.slice(0, length) + rest)).toBeUndefined();
    });
    fc.assert(cut, { seed: 7, numRuns: 200 });
  });
});
