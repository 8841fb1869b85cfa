// Nothing here knows about logging in: /auth/client.js holds a refused call and sends it again.
const api = gatehouse.createClient();
let adding = 0;

function tell(message) {
  document.getElementById('notice').textContent = message;
}

/** Without a status, no answer has come. */
const explained = (error) =>
  error.status
    ? error
    : new Error('The board cannot be reached. Check your connection and try again.');

async function swapCard(form) {
  const card = form.closest('.card');
  try {
    card.outerHTML = await api.post(form.getAttribute('action'));
    document.querySelector(`#${card.id} button`)?.focus();
    tell('');
  } catch (error) {
    card.querySelector('[role=alert]').textContent = explained(error).message;
  }
}

async function addTask(form) {
  const input = form.elements.title;
  const title = input.value;
  if (adding > 0 && !title) return;
  // Emptied at once, so that the next title can be typed while this one is on its way.
  input.value = '';
  adding++;
  try {
    const card = await api.post('/tasks/quick', { title, places: 1 });
    document.getElementById('cards').insertAdjacentHTML('beforeend', card);
    gatehouse.bindErrors(form);
    tell('Added at the end of the board.');
  } catch (error) {
    if (input.value) tell(`"${title}" was not added. ${explained(error).message}`);
    else {
      input.value = title;
      gatehouse.bindErrors(form, explained(error));
    }
  } finally {
    adding--;
  }
}

// The second press of a double click would hit the emptied form, or the button of the new card.
document.addEventListener('click', (event) => {
  if (event.detail > 1 && event.target.matches(':is([data-swap], #quick-add) button'))
    event.preventDefault();
});

document.addEventListener('submit', (event) => {
  const form = event.target;
  if (!form.matches('[data-swap], #quick-add')) return;
  event.preventDefault();
  if (form.id === 'quick-add') addTask(form);
  else swapCard(form);
});

for (const button of document.querySelectorAll('[data-expire]')) {
  button.hidden = false;
  button.addEventListener('click', () =>
    api.post('/expire-session').then(
      () => tell('Your session has ended, and this page does not know. Sign up for a task.'),
      (error) => tell(explained(error).message),
    ),
  );
}

// A form with errors is the answer to a POST, which Back and reload would ask to send again.
if (document.querySelector('[data-own-page]')) history.replaceState(null, '', location.href);
