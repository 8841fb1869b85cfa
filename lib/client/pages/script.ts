// The entry point of /auth/pages.js. The pages work without it, but for what a feature's own script does.
import { element } from '../element';
import { resultOf } from '../exception';
import type { FeatureScript, Post } from '../feature-script';
import { onRestored } from '../page/tab';

/** After that, the user may have stopped the browser, and can send the form again. */
const LOADING_FOR = 10_000;

const post: Post = async (url, body = {}, signal) => {
  const headers = { 'content-type': 'application/json', accept: 'application/json' };
  return resultOf(
    await fetch(url, { method: 'POST', headers, body: JSON.stringify(body), signal }),
  );
};

function sendOnce(page: HTMLElement): void {
  page.addEventListener('submit', (event) => {
    const form = event.target as HTMLFormElement;
    if (event.defaultPrevented) return;
    if (form.ariaBusy) event.preventDefault();
    else setTimeout(() => (form.ariaBusy = null), LOADING_FOR);
    form.ariaBusy = 'true';
  });
  onRestored(() => {
    for (const form of page.querySelectorAll('form')) form.ariaBusy = null;
    // The browser has put back what was typed here, perhaps by the user before this one.
    const reset = (): void =>
      page
        .querySelectorAll<HTMLInputElement>('[name=forUser]:not([value=""])')
        .forEach(({ form }) => form?.reset());
    reset();
    addEventListener('pageshow', () => setTimeout(reset), { once: true });
  });
}

function addReveal(input: HTMLInputElement, { show = '', hide = '' }: DOMStringMap): void {
  const button = element('button', { type: 'button', className: 'gatehouse-reveal' }, show);
  function reveal(isShown: boolean): void {
    input.type = isShown ? 'text' : 'password';
    button.textContent = isShown ? hide : show;
  }
  button.setAttribute('aria-controls', input.id);
  button.onclick = () => reveal(input.type === 'password');
  // A browser would otherwise keep it among the texts that it suggests.
  input.form?.addEventListener('submit', () => reveal(false));
  input.after(button);
}

function addTool(button: HTMLButtonElement): void {
  const { copy, copied = '' } = button.dataset;
  const { clipboard } = navigator as Partial<Navigator>;
  button.hidden = copy !== undefined && !clipboard;
  button.onclick = () => {
    if (copy === undefined) print();
    else void clipboard?.writeText(copy).then(() => (button.textContent = copied));
  };
}

const page = document.querySelector<HTMLElement>('.gatehouse-page');
if (page) {
  const { dataset, lang } = page;
  // This page has answered a form, which a reload would send again.
  if (dataset.ownUrl) history.replaceState(null, '', dataset.ownUrl);
  sendOnce(page);
  for (const input of page.querySelectorAll<HTMLInputElement>('[type=password]'))
    addReveal(input, dataset);
  page.querySelectorAll<HTMLButtonElement>('[data-copy],[data-print]').forEach(addTool);
  for (const time of page.querySelectorAll('time'))
    time.textContent = new Date(time.dateTime).toLocaleString(lang, {
      dateStyle: 'medium',
      timeStyle: 'short',
    });

  const scripts = page.querySelectorAll<HTMLScriptElement>('script[data-feature]');
  for (const url of new Set([...scripts].map(({ src }) => src)))
    void import(url).then(({ onPage }: FeatureScript) => onPage?.(page, post));
}
