/** Gives each password field a button that shows what was typed, and a hint while Caps Lock is on. */
export const PASSWORD_SCRIPT = `(() => {
  const { show, hide, caps } = document.currentScript.dataset;
  const make = (tag, members) => Object.assign(document.createElement(tag), members);
  for (const input of document.querySelectorAll('.secret > input')) {
    const button = make('button', { type: 'button', className: 'reveal' });
    const hint = make('p', { className: 'hint caps' });
    hint.setAttribute('aria-live', 'polite');
    button.setAttribute('aria-controls', input.id);
    const reveal = (on) => {
      input.type = on ? 'text' : 'password';
      button.textContent = on ? hide : show;
    };
    button.addEventListener('click', () => reveal(input.type === 'password'));
    // Or the browser would remember it as ordinary text.
    input.form.addEventListener('submit', () => reveal(false));
    for (const type of ['keydown', 'keyup', 'mousedown', 'blur']) {
      input.addEventListener(type, (event) => {
        const text = event.getModifierState?.('CapsLock') ? caps : '';
        if (hint.textContent !== text) hint.textContent = text;
      });
    }
    reveal(false);
    input.after(button);
    input.parentNode.after(hint);
  }
})();
`;
