/** Runs the ceremony that `#passkey` describes, and posts the answer as a form, so the server replies with a page. */
export const PASSKEY_SCRIPT = `(() => {
  const control = document.getElementById('passkey');
  if (!control || !window.PublicKeyCredential) return;
  const { action, hidden, create, get, autofill, messages } = JSON.parse(control.dataset.ceremony);
  const button = control.querySelector('button');
  const name = control.querySelector('input');
  const problem = control.querySelector('.error');

  const decode = (text) => Uint8Array.from(atob(text.replace(/-/g, '+').replace(/_/g, '/')), (c) => c.charCodeAt(0));
  const encode = (bytes) =>
    btoa(String.fromCharCode(...new Uint8Array(bytes))).replace(/[+]/g, '-').replace(/[/]/g, '_').replace(/=/g, '');
  const withId = (item) => ({ ...item, id: decode(item.id) });
  const { challenge } = create ?? get;
  const publicKey = create
    ? { ...create, user: withId(create.user), excludeCredentials: create.excludeCredentials.map(withId) }
    : { ...get, allowCredentials: get.allowCredentials.map(withId) };
  publicKey.challenge = decode(challenge);

  function post({ id, response }) {
    const fields = { ...hidden, challenge, id };
    for (const part of ['clientDataJSON', 'attestationObject', 'authenticatorData', 'signature', 'userHandle']) {
      if (response[part]) fields[part] = encode(response[part]);
    }
    if (response.getTransports) fields.transports = response.getTransports().join(' ');
    if (name) fields.name = name.value;
    if (document.querySelector('[name=remember]:checked')) fields.remember = 'yes';
    const form = Object.assign(document.createElement('form'), { method: 'post', action, hidden: true });
    for (const [key, value] of Object.entries(fields)) {
      form.append(Object.assign(document.createElement('input'), { type: 'hidden', name: key, value }));
    }
    document.body.append(form);
    form.submit();
  }

  // A browser runs one ceremony at a time, so the button has to end the autofill's first.
  let waiting;
  async function offerAutofill() {
    if (!autofill) return;
    waiting = new AbortController();
    const { signal } = waiting;
    try {
      if (!(await PublicKeyCredential.isConditionalMediationAvailable?.())) return;
      post(await navigator.credentials.get({ publicKey, mediation: 'conditional', signal }));
    } catch {
      // The user asked for nothing, so there is nothing to tell them.
    }
  }

  let busy = false;
  async function ask() {
    if (busy) return;
    busy = true;
    waiting?.abort();
    problem.textContent = '';
    try {
      post(await navigator.credentials[create ? 'create' : 'get']({ publicKey }));
    } catch (error) {
      problem.textContent = error.name === 'InvalidStateError' ? messages.exists : messages.failed;
      offerAutofill();
    }
    busy = false;
  }

  button.addEventListener('click', ask);
  name?.addEventListener('keydown', (event) => event.key === 'Enter' && !event.isComposing && ask());
  control.hidden = false;
  offerAutofill();
})();
`;
