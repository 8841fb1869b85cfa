// Reads a person's address and name from wherever a provider has put them.
import { isList, isRecord } from '../values';
import { textOf, type OutsideIdentity } from './provider';

export type Person = Pick<OutsideIdentity, 'email' | 'emailVerified' | 'userName' | 'displayName'>;
type Fields = Readonly<Record<string, unknown>>;

/** An address, and what the same source says about it. */
interface Mention {
  readonly address: unknown;
  readonly verified: unknown;
}

const fieldsOf = (value: unknown): Fields => (isRecord(value) ? value : {});
export const firstText = (...values: unknown[]): string | undefined =>
  values.flat().map(textOf).find(Boolean)?.trim();
export const fullName = (given: unknown, family: unknown): string | undefined =>
  [firstText(given), firstText(family)].filter(Boolean).join(' ') || undefined;

/** Apple, Cognito and LinkedIn send their yes as text, and Microsoft also as "1". */
const isYes = (flag: unknown): boolean =>
  flag === true || flag === 1 || (typeof flag === 'string' && /^(true|1)$/i.test(flag));

/** The first address is verified if a source that names it says so, and none says otherwise. */
function addressOf(mentions: readonly Mention[]): Pick<Person, 'email' | 'emailVerified'> {
  const email = firstText(...mentions.map(({ address }) => address));
  const flags = mentions
    .filter(({ address }) => email && firstText(address)?.toLowerCase() === email.toLowerCase())
    .flatMap(({ verified }) => (verified === undefined || verified === null ? [] : [verified]));
  return { email, emailVerified: flags.length > 0 && flags.every(isYes) };
}

export interface OpenIdNames {
  /** The claim that says whether the address is verified. */
  readonly verifiedClaim?: string;
  /** Where the user's name is, if not in `preferred_username`. */
  readonly userNameClaims?: readonly string[];
}

/** @param sources The ID token's claims, and then those of userinfo. */
export function openIdPerson(
  sources: readonly Fields[],
  { verifiedClaim = 'email_verified', userNameClaims = [] }: OpenIdNames,
): Person {
  const claim = (...names: string[]): string | undefined =>
    firstText(...names.flatMap((name) => sources.map((source) => source[name])));
  return {
    ...addressOf([
      ...sources.map((source) => ({ address: source.email, verified: source[verifiedClaim] })),
      // Azure AD B2C has a list, and no flag.
      { address: claim('emails'), verified: undefined },
    ]),
    userName: claim('preferred_username', ...userNameClaims),
    displayName: claim('name') ?? fullName(claim('given_name'), claim('family_name')),
  };
}

export function passportPerson(profile: Fields): Person {
  const raw = fieldsOf(profile._json);
  const name = fieldsOf(profile.name);
  const listed = (isList(profile.emails) ? profile.emails : [])
    .map((entry): Fields => (isRecord(entry) ? entry : { value: entry }))
    .sort((a, b) => Number(b.primary === true) - Number(a.primary === true));
  // Elsewhere, a profile's "verified" is about the person or their phone.
  const discordFlag = profile.provider === 'discord' ? profile.verified : undefined;
  return {
    ...addressOf([
      ...listed.map(({ value, verified }) => ({ address: value, verified })),
      { address: profile.email, verified: profile.email_verified ?? discordFlag },
      { address: raw.email, verified: raw.email_verified ?? raw.verified_email },
    ]),
    userName: firstText(profile.username),
    displayName:
      firstText(profile.displayName, profile.name) ??
      fullName(name.givenName ?? name.firstName, name.familyName ?? name.lastName),
  };
}

const WS = 'http://schemas.xmlsoap.org/ws/2005/05/identity/claims';
const LDAP = 'urn:oid:0.9.2342.19200300.100.1';
const MACE = 'urn:mace:dir:attribute-def';

/** In lower case and in order of preference: as people name them, as LDAP does, and as Microsoft does. */
const SAML_NAMES = {
  email: [
    'email',
    'mail',
    `${LDAP}.3`,
    `${WS}/emailaddress`,
    'emailaddress',
    'urn:oid:1.2.840.113549.1.9.1',
    `${MACE}:mail`,
    'user.email',
  ],
  userName: ['uid', 'username', `${LDAP}.1`, `${MACE}:uid`],
  displayName: [
    'displayname',
    'name',
    'urn:oid:2.16.840.1.113730.3.1.241',
    'http://schemas.microsoft.com/identity/claims/displayname',
    `${MACE}:displayname`,
  ],
  given: [
    'givenname',
    'firstname',
    'urn:oid:2.5.4.42',
    `${WS}/givenname`,
    `${MACE}:givenname`,
    'user.firstname',
  ],
  family: [
    'sn',
    'surname',
    'lastname',
    'familyname',
    'urn:oid:2.5.4.4',
    `${WS}/surname`,
    `${MACE}:sn`,
    'user.lastname',
  ],
  commonName: ['cn', 'urn:oid:2.5.4.3'],
};

/** SAML has no word for "verified", so no address from it is. */
export function samlPerson(attributes: Fields, addressInNameId: string | undefined): Person {
  const byName = new Map(
    Object.entries(attributes).map(([name, value]) => [
      name.toLowerCase().replaceAll('_', ''),
      value,
    ]),
  );
  const read = (part: keyof typeof SAML_NAMES): string | undefined =>
    firstText(...SAML_NAMES[part].map((name) => byName.get(name)));
  return {
    email: read('email') ?? addressInNameId,
    emailVerified: false,
    userName: read('userName'),
    displayName:
      read('displayName') ?? fullName(read('given'), read('family')) ?? read('commonName'),
  };
}
