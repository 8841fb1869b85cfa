// Each check here accepts the everyday spelling of a format, and only text that every version of
// class-validator accepts too. Its "no" means nothing: the library is asked next. The patterns run
// in linear time, because no character can be matched in two ways without a fixed bound.

export type Sure = (value: unknown) => boolean;

const NEVER: Sure = () => false;

const EMAIL = /^[\w+-]+(?:\.[\w+-]+)*@(?:[a-zA-Z\d]+(?:-[a-zA-Z\d]+)*\.)+[a-zA-Z]{2,}$/;
const WEB_URL =
  /^https?:\/\/(?:[a-z\d]{1,30}(?:-[a-z\d]{1,15}){0,2}\.){1,5}[a-z]{2,24}(?::[1-9]\d{0,3})?(?:[/?#][!-;=?-~]*)?$/;
const UUID_4 = /^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/;
const ISO_DATE =
  /^\d{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12]\d|3[01])(?:T(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,9})?(?:Z|[+-](?:[01]\d|2[0-3]):[0-5]\d)?)?$/;

/** Any option but the `harmless` ones may forbid what the pattern accepts. */
function matching(pattern: RegExp, maxLength: number, options: unknown, harmless: string[]): Sure {
  if (Object.keys(options ?? {}).some((name) => !harmless.includes(name))) return NEVER;
  return (value) => typeof value === 'string' && value.length <= maxLength && pattern.test(value);
}

/** At 64 characters in all, no part can be over its own limit. */
export const sureEmail = (options: unknown): Sure =>
  matching(EMAIL, 64, options, [
    'require_tld',
    'allow_utf8_local_part',
    'allow_ip_domain',
    'allow_display_name',
  ]);

export const sureUrl = (options: unknown): Sure =>
  matching(WEB_URL, 2000, options, [
    'require_protocol',
    'require_tld',
    'require_host',
    'require_valid_protocol',
    'allow_underscores',
    'disallow_auth',
  ]);

export const sureIsoDate = (options: unknown): Sure =>
  matching(ISO_DATE, 40, options, ['strictSeparator']);

export const sureUuid = (version: unknown): Sure =>
  [undefined, 'all', '4', 4].some((known) => known === version)
    ? matching(UUID_4, 36, {}, [])
    : NEVER;

/** An enum can be changed after setup, so the member is looked up again. */
export function sureMember(entity: Record<string, unknown>): Sure {
  const names = new Map(Object.entries(entity).map(([name, value]) => [value, name]));
  return (value) => {
    const name = names.get(value);
    return name !== undefined && entity[name] === value;
  };
}

/** class-validator counts an emoji, or a character with its variation selector, as one. */
export function isSurelyAsLong(text: string, min: number): boolean {
  for (let index = 0; index < min && index < text.length; index++)
    if (text.charCodeAt(index) >= 0xd800) return false;
  return text.length >= min;
}

type PasswordRule = Partial<Record<'minLength' | Kind | 'returnScore', unknown>>;
type Kind = (typeof KINDS)[number];

const KINDS = ['minLowercase', 'minUppercase', 'minNumbers', 'minSymbols'] as const;

/** Counts ASCII characters alone. The library is asked of what kind each is, since versions differ. */
export function sureStrongPassword(
  options: PasswordRule | undefined,
  isStrong: (text: string, options: Record<string, number>) => boolean,
): Sure {
  const { minLength = 8, returnScore } = options ?? {};
  const limits = [minLength, ...KINDS.map((kind) => options?.[kind] ?? 1)];
  if (returnScore || !limits.every((limit) => typeof limit === 'number')) return NEVER;
  const [length = 0, lower = 0, upper = 0, digits = 0, symbols = 0] = limits;

  const nothing = Object.fromEntries(['minLength', ...KINDS].map((name) => [name, 0]));
  const kinds = Int8Array.from({ length: 128 }, (_, code) =>
    KINDS.findIndex((kind) => isStrong(String.fromCharCode(code), { ...nothing, [kind]: 1 })),
  );
  return (value) => {
    if (typeof value !== 'string' || value.length > 256) return false;
    let [lowerSeen, upperSeen, digitsSeen, symbolsSeen] = [0, 0, 0, 0];
    for (let index = 0; index < value.length; index++) {
      const kind = kinds[value.charCodeAt(index)];
      if (kind === 0) lowerSeen++;
      else if (kind === 1) upperSeen++;
      else if (kind === 2) digitsSeen++;
      else if (kind === 3) symbolsSeen++;
    }
    return (
      value.length >= length &&
      lowerSeen >= lower &&
      upperSeen >= upper &&
      digitsSeen >= digits &&
      symbolsSeen >= symbols
    );
  };
}
