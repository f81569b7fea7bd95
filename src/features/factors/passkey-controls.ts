import { creationOptions, offersPasskeys, requestOptions } from '../../core/users/factors/passkey-options.ts';
import { MAX_PASSKEY_NAME, MAX_PASSKEYS, passkeysOf } from '../../core/users/factors/passkeys.ts';
import type { User } from '../../core/users/user.ts';
import { text } from '../../platform/text/catalogue.ts';
import { type Form, type Html, template } from '../../web/pages/blocks.ts';
import type { WebServices } from '../../web/services.ts';

interface ControlView {
  heading?: string;
  error?: string;
}

/** It is no form, and stays hidden until the script has found WebAuthn. */
const box = template<ControlView & { ceremony: object; nameLabel?: string; button: string; script: string }>(`
<div id="passkey" hidden data-ceremony="<%= JSON.stringify(it.ceremony) %>">
<% if (it.heading) { %><h2><%= it.heading %></h2>
<% } if (it.nameLabel) { %><label for="passkey-name"><%= it.nameLabel %></label>
<input id="passkey-name" type="text" maxlength="${MAX_PASSKEY_NAME}" autocomplete="off">
<% } %><button type="button" class="quiet"><%= it.button %></button>
<p class="error" aria-live="assertive"><%= it.error ?? '' %></p>
</div>
<script src="<%= it.script %>"></script>`);

function control({ pages }: WebServices, ceremony: object, view: ControlView): Html {
  const creates = 'create' in ceremony;
  const messages = { exists: text('passkey.exists'), failed: text(creates ? 'passkey.not_made' : 'passkey.not_used') };
  return box({
    ...view,
    ceremony: { ...ceremony, messages },
    nameLabel: creates ? text('passkey.name') : undefined,
    button: text(creates ? 'passkey.create' : 'passkey.use'),
    script: pages.passkeyScript,
  });
}

export function passkeyAloneControl(
  services: WebServices,
  target: Form,
  place: string,
  error?: string,
): Html | undefined {
  if (!offersPasskeys(services.config)) return undefined;
  return control(services, { ...target, get: requestOptions(services, place), autofill: true }, { error });
}

export async function passkeyFactorControl(
  services: WebServices,
  target: Form,
  place: string,
  user: User,
  error?: string,
): Promise<Html | undefined> {
  const held = offersPasskeys(services.config) ? await passkeysOf(services.db, user.id) : [];
  if (held.length === 0) return undefined;
  return control(services, { ...target, get: requestOptions(services, place, user, held) }, { error });
}

export async function newPasskeyControl(
  services: WebServices,
  target: Form,
  place: string,
  user: User,
  view: ControlView,
): Promise<Html | undefined> {
  if (!offersPasskeys(services.config)) return undefined;
  const held = await passkeysOf(services.db, user.id);
  if (held.length >= MAX_PASSKEYS) return undefined;
  return control(services, { ...target, create: creationOptions(services, place, user, held) }, view);
}
