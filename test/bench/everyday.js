// Prints the microseconds that each engine takes on everyday inputs, as JSON.
const assert = require('node:assert');
const { plainToInstance, Type } = require('class-transformer');
const v = require('class-validator');
const { schemaOf } = require('express-gatehouse');
const { z } = require('zod');
const { dto, orderFields, orderWith, text, zodOrder, zodText } = require('./order');

const Colour = { Red: 'red', Green: 'green', Blue: 'blue' };
const order = {
  Dto: dto({ ...orderFields(), email: [v.IsEmail()] }),
  zod: zodOrder.extend({ email: z.email() }),
  input: { ...orderWith(3), email: 'orders@example.com' },
};

const CASES = {
  'An order with an email': order,
  'The same with three errors': {
    ...order,
    input: { ...order.input, customer: '', status: 'lost', email: 'orders' },
    errors: 3,
  },
  'A sign-up: email, password, name': {
    Dto: dto({ email: [v.IsEmail()], password: text(8, 72), name: text(1, 60) }),
    zod: z.object({ email: z.email(), password: zodText(8, 72), name: zodText(1, 60) }),
    input: { email: 'new.member@example.com', password: 'correct horse', name: 'New member' },
  },
  'A UUID, an ISO date, a URL, an enum and a list of strings': {
    Dto: dto({
      id: [v.IsUUID()],
      at: [v.IsISO8601()],
      link: [v.IsUrl()],
      colour: [v.IsEnum(Colour)],
      tags: [v.IsArray(), v.IsString({ each: true })],
    }),
    zod: z.object({
      id: z.uuid(),
      at: z.iso.datetime(),
      link: z.url(),
      colour: z.enum(Colour),
      tags: z.array(z.string()),
    }),
    input: {
      id: '4b1d0c6e-8f3a-4b5c-9d2e-1a2b3c4d5e6f',
      at: '2026-02-28T10:00:00.000Z',
      link: 'https://www.example.com/beds/7?view=plan',
      colour: 'green',
      tags: ['herbs', 'spring', 'shade'],
    },
  },
  'A query of four text values': {
    Dto: dto({
      page: [Type(() => Number), v.IsInt(), v.Min(1)],
      size: [Type(() => Number), v.IsInt(), v.Min(1), v.Max(100)],
      sort: [v.IsIn(['name', 'date'])],
      search: [v.IsOptional(), v.IsString(), v.MaxLength(100)],
    }),
    zod: z.object({
      page: z.coerce.number().int().min(1),
      size: z.coerce.number().int().min(1).max(100),
      sort: z.enum(['name', 'date']),
      search: z.string().max(100).optional(),
    }),
    input: { page: '2', size: '25', sort: 'date', search: 'herbs' },
    options: { source: 'text' },
  },
};

const countIn = (errors) =>
  errors.reduce((sum, { constraints, children }) => sum + (constraints ? 1 : countIn(children)), 0);

/** Each engine gives the number of errors that it found, with their messages written. */
function enginesFor({ Dto, zod, options }) {
  const schema = schemaOf(Dto);
  return {
    gatehouse: (input) => schema.validate(input, options).issues?.length ?? 0,
    zod: (input) => zod.safeParse(input).error?.issues.length ?? 0,
    'class-validator': (input) =>
      countIn(v.validateSync(plainToInstance(Dto, input), { whitelist: true })),
  };
}

function microseconds(countErrors, input, errors) {
  const start = performance.now();
  let calls = 0;
  while (performance.now() - start < 60) {
    for (let n = 0; n < 200; n++, calls++) assert(countErrors(input) === errors);
  }
  return ((performance.now() - start) * 1000) / calls;
}

// All cases take turns in one process, as an app's routes do, so that no shared code is tuned to one.
const runs = Object.entries(CASES).map(([label, each]) => ({
  label,
  engines: enginesFor(each),
  input: JSON.parse(JSON.stringify(each.input)),
  errors: each.errors ?? 0,
  times: {},
}));
for (let round = 0; round < 12; round++) {
  for (const { engines, input, errors, times } of runs) {
    for (const [name, countErrors] of Object.entries(engines)) {
      const time = microseconds(countErrors, input, errors);
      if (round >= 3) (times[name] ??= []).push(time);
    }
  }
}
console.log(JSON.stringify(runs.map(({ label, times }) => ({ label, times }))));
