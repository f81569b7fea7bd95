import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { findLink, useLink } from '../../core/users/links.ts';
import { hasOwner } from '../../core/users/names/holders.ts';
import { isNameTaken } from '../../core/users/names/rules.ts';
import { type Objections, objectionsTo, register } from '../../core/users/registration.ts';
import { exchangeOf } from '../../platform/http/exchange.ts';
import { urlOf } from '../../platform/http/issuer.ts';
import { text } from '../../platform/text/catalogue.ts';
import { deadLink, type MailedLink } from '../../web/mailed-links/mailed-link.ts';
import { isOrigin, type Origin, originSchema } from '../../web/mailed-links/origin.ts';
import { requireOpen } from '../../web/mailed-links/registration.ts';
import { form, showPage } from '../../web/pages/blocks.ts';
import type { PageRequest } from '../../web/services.ts';
import { checkAgainstDirectories } from './directory-check.ts';
import { focused, passwordField, usernameField } from './views.ts';

const ROUTE = '/register/confirm';
const pendingSchema = originSchema.extend({ id: z.string(), username: z.string(), hash: z.string() });

async function finish(request: PageRequest, token: string, fields?: URLSearchParams): Promise<Origin | undefined> {
  const { db, config, hasher } = request.services;
  requireOpen(request.services);
  const link = await findLink(db, ['register'], token);
  if (!link) throw deadLink('no such link');
  const { email } = link;
  if (await hasOwner(db, email)) throw deadLink('the address has an account by now');
  const pending = pendingSchema.parse(link.data);
  const sameBrowser = isOrigin(request, pending);
  const username = fields?.get('username')?.trim() ?? pending.username;
  const password = fields?.get('password') ?? '';
  const show = (objections: Objections): undefined => {
    const asked = sameBrowser ? [] : [passwordField(config, 'register_finish.password_hint', objections)];
    if (!sameBrowser || objections.username) asked.unshift(usernameField(username, objections));
    const target = { action: urlOf(config.issuer, ROUTE), hidden: { token }, button: text('action.continue') };
    showPage(request, 'register_finish', { email }, form({ ...target, fields: focused(asked) }));
  };
  if (!fields) return show({});

  const objections = await objectionsTo(db, config, { username, email, password });
  if (objections?.username || (objections && !sameBrowser)) return show(objections);
  const taken = await checkAgainstDirectories(request, { username, email });
  if (taken) return show(taken);
  // A stranger may have asked for this link. With another password comes another id, which their login does not know.
  const isRegistrant = sameBrowser || (await hasher.verify(pending.hash, password));
  const { id, hash } = isRegistrant ? pending : { id: randomUUID(), hash: await hasher.hash(password) };
  try {
    await db.transaction(async (tx) => {
      if (!(await useLink(tx, ['register'], token))) throw deadLink('used meanwhile');
      await register(tx, config, { id, username, email, verified: true, hash });
    });
  } catch (error) {
    if (!isNameTaken(error)) throw error;
    return show({ username: text('name_rule.username_taken') });
  }
  exchangeOf(request.ctx).user = id;
  return pending;
}

export const REGISTRATION_LINK: MailedLink = { route: ROUTE, waiting: '/registered', handle: finish };
