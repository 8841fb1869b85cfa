import { domainToASCII, domainToUnicode } from 'node:url';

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

/** In lower case, with the domain in Unicode and in ASCII, for a table that holds addresses as they were typed. */
export function spellingsOf(address: string): string[] {
  const key = emailKeyOf(address);
  const at = key.lastIndexOf('@') + 1;
  const inUnicode = key.includes('xn--')
    ? key.slice(0, at) + (domainToUnicode(key.slice(at)) || key.slice(at))
    : key;
  return [...new Set([inUnicode, key])];
}

const ATOM = String.raw`[\p{L}\p{M}\p{N}!#$%&'*+/=?^_\x60{|}~-]+`;
const LOCAL_PART = new RegExp(String.raw`^${ATOM}(\.${ATOM})*$`, 'u');

/**
 * Whether every mailer reads it as this one mailbox. They split an address at spaces of any kind,
 * differ over quotes and encoded words, and map a domain's odd letters in different ways.
 */
export function isOneMailbox(address: string): boolean {
  const [local = '', domain = '', ...more] = address.split('@');
  const isMapped =
    /\P{ASCII}/u.test(domain) && domainToUnicode(domainToASCII(domain)) !== domain.toLowerCase();
  const isPlain =
    LOCAL_PART.test(local) && !/=\?.*\?=|\p{Default_Ignorable_Code_Point}/u.test(local);
  return isPlain && more.length === 0 && /^[\p{L}\p{M}\p{N}._-]+$/u.test(domain) && !isMapped;
}
