import { element } from '../element';
import type { CsrfTokens } from './csrf-tokens';
import type { Gate } from './gate';
import { copyOf } from './held-call';
import { isOwnOrigin } from './origins';

const LOGIN_OR_LOGOUT = /\/(log|sign)[-_]?(in|on|out|off)\/?$/i;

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
  const busy = new WeakSet<HTMLFormElement>();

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
    if (busy.has(form)) return;
    busy.add(form);
    const data = new FormData(form, submitter);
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

    async function submit(): Promise<void> {
      const texts = [...action.searchParams.values(), ...data.values()];
      if (await csrf.holdsDead(texts)) onDoomed(() => send('_blank'));
      else send();
      done();
    }

    const hold = gate.ticket(true);
    void me().then((user) => {
      if (!user) hold({ isReplayable: true, replay: submit, fail: done }, '');
      else if (user.userId === userId()) void submit();
      else location.reload();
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
