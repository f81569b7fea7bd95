import { creationOptions, offersPasskeys, requestOptions } from '../../core/users/factors/passkey-options.ts';
import { MAX_PASSKEY_NAME, MAX_PASSKEYS, passkeysOf } from '../../core/users/factors/passkeys.ts';
import type { User } from '../../core/users/user.ts';
import type { Form } from '../../web/pages/forms.ts';
import { type Html, template } from '../../web/pages/template.ts';
import type { WebServices } from '../../web/services.ts';

interface ControlView {
  ceremony: object;
  button: string;
  script: string;
  heading?: string;
  asksName?: boolean;
  error?: string;
}

/** It is no form, and stays hidden until the script has found WebAuthn. */
const control = template<ControlView>(`
<div id="passkey" hidden data-ceremony="<%= JSON.stringify(it.ceremony) %>">
<% if (it.heading) { %><h2><%= it.heading %></h2>
<% } if (it.asksName) { %><label for="passkey-name">Name for a new passkey (optional)</label>
<input id="passkey-name" type="text" maxlength="${MAX_PASSKEY_NAME}" autocomplete="off">
<% } %><button type="button" class="quiet"><%= it.button %></button>
<p class="error" aria-live="assertive"><%= it.error ?? '' %></p>
</div>
<script src="<%= it.script %>"></script>`);

export function passkeyAloneControl(
  services: WebServices,
  target: Form,
  place: string,
  error?: string,
): Html | undefined {
  if (!offersPasskeys(services.config)) return undefined;
  const ceremony = { ...target, get: requestOptions(services, place), autofill: true };
  return control({ ceremony, button: 'Use a passkey', script: services.pages.passkeyScript, error });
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
  const ceremony = { ...target, get: requestOptions(services, place, user, held) };
  return control({ ceremony, button: 'Use a passkey', script: services.pages.passkeyScript, error });
}

export async function newPasskeyControl(
  services: WebServices,
  target: Form,
  place: string,
  user: User,
  view: Pick<ControlView, 'heading' | 'error'>,
): Promise<Html | undefined> {
  if (!offersPasskeys(services.config)) return undefined;
  const held = await passkeysOf(services.db, user.id);
  if (held.length >= MAX_PASSKEYS) return undefined;
  const ceremony = { ...target, create: creationOptions(services, place, user, held) };
  return control({
    ceremony,
    button: 'Create a passkey',
    script: services.pages.passkeyScript,
    asksName: true,
    ...view,
  });
}
