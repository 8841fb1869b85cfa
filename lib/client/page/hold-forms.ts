import { HELD_FORM } from '../cookie-names';
import { element } from '../element';
import type { CsrfTokens } from './csrf-tokens';
import type { Gate } from './gate';
import { copyOf } from './held-call';
import { isOwnOrigin } from './origins';
import { reloadForOther } from './same-user';
import { cookie } from './tab';

const LOGIN_OR_LOGOUT = /\/(log|sign)[-_]?(in|on|out|off)\/?$/i;
const LOOK_EVERY = 100;
const LOADING_FOR = 10_000;

interface FormChecks {
  readonly authPath: string;
  /** Whom the page was made for. The forms of a page for nobody are left alone. */
  readonly userId: () => string | undefined;
  readonly me: () => Promise<{ userId: string } | undefined>;
  /** The form would be refused, and the refusal would take the place of what was typed. */
  readonly onDoomed: (sendInNewTab: () => void) => void;
}

/** A navigation cannot be held once it has left, so the session is checked just before. */
export function holdForms(gate: Gate, csrf: CsrfTokens, checks: FormChecks): void {
  const { authPath, userId, me, onDoomed } = checks;
  /** `true` while a form waits. Once it has left, what it held, for as long as its page may be loading. */
  const busy = new WeakMap<HTMLFormElement, string | true>();
  let listening: ReturnType<typeof setInterval> | undefined;

  function onSubmit(event: SubmitEvent): void {
    const form = event.target as HTMLFormElement;
    const { submitter } = event;
    // Attributes, because an input named "action" hides the property.
    const setting = (name: string): string =>
      submitter?.getAttribute(`form${name}`) ?? form.getAttribute(name) ?? '';
    const action = new URL(setting('action') || location.href, document.baseURI);
    const isAboutLogin =
      LOGIN_OR_LOGOUT.test(action.pathname) || action.pathname.startsWith(`${authPath}/`);
    if (event.defaultPrevented || !userId() || setting('method').toLowerCase() !== 'post') return;
    if (!isOwnOrigin(action) || isAboutLogin || form.hasAttribute('data-gatehouse-ignore')) return;

    event.preventDefault();
    const data = new FormData(form, submitter);
    const sent = JSON.stringify([action, ...data]);
    if ([true, sent].includes(busy.get(form) ?? '')) return;
    busy.set(form, true);
    const done = (): boolean => busy.delete(form);

    csrf.note(action.searchParams);

    // Through a copy, so that the page's submit handlers do not run twice.
    function send(target?: string): void {
      const copy = element('form', {
        hidden: true,
        method: 'post',
        action: csrf.renewed(action.href),
      });
      for (const name of ['enctype', 'target', 'accept-charset'])
        if (setting(name)) copy.setAttribute(name, setting(name));
      if (target) copy.target = target;
      copy.onformdata = ({ formData }) =>
        copyOf(data, csrf.renewed).forEach((value, name) => formData.append(name, value));
      document.body.append(copy);
      copy.submit();
    }

    /** A guard may still ask for a fresh login. It then answers 204, and puts the login URL in the cookie. */
    function listenForRefusal(): void {
      const hold = gate.ticket(true);
      cookie(HELD_FORM, `?${encodeURIComponent(action.pathname)};max-age=5`);
      clearInterval(listening);
      listening = setInterval(() => {
        const loginUrl = decodeURIComponent(cookie(HELD_FORM) ?? '');
        if (!loginUrl.startsWith('/')) return;
        cookie(HELD_FORM, ';max-age=0');
        clearInterval(listening);
        busy.set(form, true);
        hold({ isReplayable: true, replay: submit, fail: done }, loginUrl, 'user');
      }, LOOK_EVERY);
    }

    async function submit(): Promise<void> {
      const texts = [...action.searchParams.values(), ...data.values()];
      if (await csrf.holdsDead(texts)) {
        onDoomed(() => send('_blank'));
        done();
        return;
      }
      if (!setting('target')) listenForRefusal();
      send();
      busy.set(form, sent);
      // A download leaves the page as it is.
      setTimeout(() => busy.get(form) === sent && done(), LOADING_FOR);
    }

    const hold = gate.ticket(true);
    void me().then((user) => {
      if (!user) hold({ isReplayable: true, replay: submit, fail: done }, '');
      else if (user.userId === userId()) void submit();
      else reloadForOther();
    }, submit);
  }

  // Added anew as each event sets out, so that it runs after all of the page's own listeners.
  addEventListener(
    'submit',
    () => {
      removeEventListener('submit', onSubmit);
      addEventListener('submit', onSubmit);
    },
    true,
  );
}
