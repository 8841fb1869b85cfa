// The entry point of /auth/pages.js. The pages work without it, but for what a feature's own script does.
import { resultOf } from '../exception';
import type { FeatureScript, Post } from '../feature-script';

const post: Post = async (url, body = {}, signal) => {
  const headers = { 'content-type': 'application/json', accept: 'application/json' };
  return resultOf(
    await fetch(url, { method: 'POST', headers, body: JSON.stringify(body), signal }),
  );
};

const page = document.querySelector<HTMLElement>('.gatehouse-page');
if (page) {
  const { ownUrl } = page.dataset;
  // This page has answered a form, which a reload would send again.
  if (ownUrl) history.replaceState(null, '', ownUrl);

  const scripts = page.querySelectorAll<HTMLScriptElement>('script[data-feature]');
  for (const url of new Set([...scripts].map(({ src }) => src)))
    void import(url).then(({ onPage }: FeatureScript) => onPage?.(page, post));
}
