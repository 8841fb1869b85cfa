import { escapeHtml } from '../http/html';
import { isList } from '../values';

/** Markup that is safe as it is. */
export class Html {
  constructor(readonly text: string) {}

  toString(): string {
    return this.text;
  }
}

export type Content = Html | string | number | false | null | undefined | readonly Content[];

function markupOf(content: Content): string {
  if (content instanceof Html) return content.text;
  if (isList(content)) return content.map(markupOf).join('');
  return content || content === 0 ? escapeHtml(String(content)) : '';
}

/** A template in which every value is text, unless it is `Html` itself. */
export function markup(parts: TemplateStringsArray, ...values: Content[]): Html {
  return new Html(parts.map((part, index) => part + markupOf(values[index])).join(''));
}
