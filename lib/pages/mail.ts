import { markup } from './html';
import type { Words } from './texts';

/** A message as a mail library takes it. */
export interface Mail {
  readonly subject: string;
  readonly text: string;
  readonly html: string;
}

export type MailPart = string | { readonly label: string; readonly url: string };

/** It never holds the account's name: whoever registers chooses that, and may have typed a stranger's address. */
export function mailOf(
  { say, lang, siteName }: Words,
  subject: string,
  parts: readonly MailPart[],
): Mail {
  const paragraphs = parts.map((part) =>
    typeof part === 'string'
      ? markup`<p>${part}</p>`
      : markup`<p><a href="${part.url}">${part.label}</a></p>`,
  );
  return {
    subject: siteName ? say('mailSubject', { site: siteName, subject }) : subject,
    text: parts
      .map((part) => (typeof part === 'string' ? `${part}\n` : `${part.label}:\n${part.url}\n`))
      .join('\n'),
    html: markup`<!doctype html><html lang="${lang}"><body dir="auto" style="font:16px/1.5 system-ui,sans-serif">${paragraphs}</body></html>`
      .text,
  };
}
