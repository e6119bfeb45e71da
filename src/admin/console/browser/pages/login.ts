import { logIn } from '../client.ts';
import { h } from '../dom.ts';

export function loginView(): HTMLElement {
  const name = h('input', { name: 'username', autocomplete: 'username', required: true, value: 'admin' });
  const password = h('input', { name: 'password', type: 'password', autocomplete: 'current-password', required: true });
  const failure = h('p', { class: 'text-bad', role: 'alert' });
  const onsubmit = (event: Event): void => {
    event.preventDefault();
    logIn(name.value, password.value).catch((error: Error) => {
      failure.textContent = error.message;
      password.select();
    });
  };
  queueMicrotask(() => password.focus());
  const form = h(
    'form',
    { class: 'card form', onsubmit },
    h('h1', 'brand', h('img', { src: '/console/icon.svg', alt: '' }), 'Myelin'),
    h('label', '', 'Name', name),
    h('label', '', 'Password', password),
    failure,
    h('button', 'button primary', 'Log in'),
    h('p', 'quiet', 'Until you add users, the password is in ', h('code', '', 'data/admin-password'), '.'),
  );
  return h('main', 'login', form);
}
