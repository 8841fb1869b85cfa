// The wording of what `send` and `notify` deliver.
import { mailOf, type Mail } from '../pages/mail';
import type { TextName, Words } from '../pages/texts';
import type { MessageFacts, NoticeFacts } from './options';

export function mailFor(facts: MessageFacts, words: Words): Mail {
  const { say } = words;
  if (facts.type === 'code')
    return mailOf(words, say('mailCode'), [say('mailCodeBody', { code: facts.code })]);
  const isReset = facts.type === 'reset-password';
  const subject = say(isReset ? 'mailReset' : 'mailVerify');
  return mailOf(words, subject, [
    say(isReset ? 'mailResetBody' : 'mailVerifyBody'),
    { label: subject, url: facts.url },
    ...(facts.removes ? [say('mailResetRemoves')] : []),
    ...(facts.disownUrl ? [{ label: say('mailDisown'), url: facts.disownUrl }] : []),
  ]);
}

const NOTICES: Partial<Record<NoticeFacts['type'], TextName>> = {
  'access-removed': 'resetRemoved',
  'password-changed': 'mailPasswordChanged',
  'email-change-requested': 'mailEmailChangeRequested',
  'email-changed': 'mailEmailChanged',
  'second-factor-changed': 'mailFactorChanged',
};

/** @param text A feature's own. */
export function noticeFor(facts: NoticeFacts, words: Words, text?: string): Mail {
  const { say } = words;
  const values = 'newEmail' in facts ? { email: facts.newEmail } : undefined;
  return mailOf(words, say('mailNotice'), [
    text ?? say(NOTICES[facts.type] ?? 'mailNotice', values),
    say('mailNoticeAdvice'),
  ]);
}
