// Nothing here knows about logging in: /auth/client.js holds a refused call and sends it again.
const api = gatehouse.createClient();

function tell(message) {
  document.getElementById('notice').textContent = message;
}

async function swapCard(form) {
  const { id } = form.closest('.card');
  const card = await api.post(form.getAttribute('action'));
  document.getElementById(id).outerHTML = card;
  document.querySelector(`#${id} button`)?.focus();
  tell('');
}

async function expireSession() {
  await api.post('/expire-session');
  tell('Your session has ended, and this page does not know. Sign up for a task.');
}

async function addTask(form) {
  const card = await api.post('/tasks/quick', { title: form.elements.title.value, places: 1 });
  document.getElementById('cards').insertAdjacentHTML('beforeend', card);
  gatehouse.bindErrors(form);
  form.reset();
  tell('Added at the end of the board.');
}

const report = (error) => tell(error.message);

document.addEventListener('submit', (event) => {
  if (!event.target.matches('[data-swap]')) return;
  event.preventDefault();
  swapCard(event.target).catch(report);
});

for (const button of document.querySelectorAll('[data-expire]')) {
  button.hidden = false;
  button.addEventListener('click', () => expireSession().catch(report));
}

document.getElementById('quick-add')?.addEventListener('submit', (event) => {
  event.preventDefault();
  addTask(event.target).catch((error) => gatehouse.bindErrors(event.target, error));
});
