// The quick checks of formats may never change a verdict, so each is tried on valid text with slips in it.
import * as v from 'class-validator';
import { schemaOf } from 'express-gatehouse';
import fc from 'fast-check';
import { holds } from '../../support/random';

const SLIPS = [...' .-_+@:/?#%<>"\\[]()!,;=&\n\t\0aZ09TZéß😀\ufe0f', '', '..', '--', 'xn--', '00'];
const slip = fc.record({
  at: fc.nat(),
  drops: fc.nat(2),
  text: fc.constantFrom(...SLIPS),
  times: fc.constantFrom(1, 1, 1, 1, 2, 30, 64, 2100),
});
const withSlips = (valid) =>
  fc.tuple(valid, fc.array(slip, { maxLength: 2 })).map(([start, slips]) =>
    slips.reduce((all, { at, drops, text, times }) => {
      const cut = at % (all.length + 1);
      return all.slice(0, cut) + text.repeat(times) + all.slice(cut + drops);
    }, start),
  );
const orPlain = (arbitrary, ...plain) => fc.oneof(arbitrary, fc.constantFrom(...plain));

const emails = orPlain(
  fc.emailAddress(),
  'a@b.co',
  'First.last+tag@mail-1.example.org',
  'a.b@gmail.com',
);
const urls = orPlain(
  fc.webUrl({ withQueryParameters: true, withFragments: true }),
  'http://a.co',
  'https://www.example-1.com:8443/a/b?c=d@e:f#g',
);
const dates = orPlain(
  fc.date({ noInvalidDate: true }).map((date) => date.toISOString()),
  '2026-02-28',
  '2026-02-31T23:59:59+05:30',
  '2026-12-01T00:00:00.123Z',
);
const passwords = orPlain(fc.string({ maxLength: 12 }), 'Abcdef1!', 'abcdEF12 £', 'Ab1\\efgh');
const Level = { 0: 'Low', 1: 'High', Low: 0, High: 1, Other: 'other' };

const FORMATS = [
  [
    'IsEmail',
    emails,
    [
      [],
      [{ require_tld: false }],
      [{ allow_display_name: true }],
      [{ allow_utf8_local_part: false }],
      [{ domain_specific_validation: true }],
      [{ host_blacklist: ['b.co'] }],
    ],
  ],
  [
    'IsUrl',
    urls,
    [
      [],
      [{ require_protocol: true, require_tld: false }],
      [{ disallow_auth: true }],
      [{ protocols: ['https'] }],
      [{ allow_query_components: false }],
    ],
  ],
  ['IsISO8601', dates, [[], [{ strict: true }], [{ strictSeparator: true }]]],
  ['IsDateString', dates, [[], [{ strict: true }]]],
  ['IsUUID', fc.uuid(), [[], ['4'], [4], ['all'], ['5']]],
  ['IsStrongPassword', passwords, [[], [{ minLength: 4, minSymbols: 0 }], [{ minNumbers: 2 }]]],
  ['IsEnum', fc.constantFrom('Low', 'other', 'Other', '0'), [[Level]]],
  ['Length', fc.string({ maxLength: 5 }), [[2, 4], [3]]],
  ['MinLength', fc.string({ maxLength: 5 }), [[3]]],
  ['MaxLength', fc.string({ maxLength: 5 }), [[3]]],
];

test.each(FORMATS)(
  "%s gives class-validator's verdict on text that is nearly right",
  (name, valid, variants) => {
    const checks = variants.map((args) => {
      class Dto {}
      v[name](...args)(Dto.prototype, 'text');
      return { Dto, schema: schemaOf(Dto) };
    });
    const verdicts = new Set();
    holds(
      fc.property(fc.constantFrom(...checks), withSlips(valid), ({ Dto, schema }, text) => {
        // Half of an emoji makes some of the library's rules throw.
        fc.pre(text.isWellFormed());
        const theirs = v.validateSync(Object.assign(new Dto(), { text })).length === 0;
        verdicts.add(theirs);
        return theirs === !schema.validate({ text }).issues;
      }),
      6000,
    );
    expect(verdicts.size).toBe(2);
  },
);
