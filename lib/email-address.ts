import { domainToASCII } from 'node:url';

/** Only a letter that has one capital, and is that capital's one small letter, changes. So `ı` is not `i`. */
function withoutCase(text: string): string {
  return text.normalize('NFC').replace(/\p{Lu}/gu, (capital) => {
    const small = capital.toLowerCase();
    return small.toUpperCase() === capital ? small : capital;
  });
}

/** Two addresses with one key are one mailbox: they differ only in case, or in how IDNA spells the domain. */
export function emailKeyOf(address: string): string {
  const text = address.trim();
  const at = text.lastIndexOf('@') + 1;
  const domain = text.slice(at);
  const ascii = /\P{ASCII}/u.test(domain) ? domainToASCII(domain) : '';
  return withoutCase(text.slice(0, at)) + (ascii || withoutCase(domain));
}

/** Schema 1 let a domain's two spellings be two accounts. The one that is not ASCII has this key. */
export const twinKeyOf = (address: string): string => withoutCase(address.trim());
