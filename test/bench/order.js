// One order, described for class-validator and for zod with the same rules.
require('reflect-metadata');
const { Type } = require('class-transformer');
const v = require('class-validator');
const { z } = require('zod');

function dto(fields) {
  class Dto {}
  for (const [name, decorators] of Object.entries(fields)) {
    for (const decorate of decorators) decorate(Dto.prototype, name);
  }
  return Dto;
}

const text = (min, max) => [v.IsString(), v.Length(min, max)];
const Address = dto({ street: text(1, 100), city: text(1, 60), zip: [v.Matches(/^\d{5}$/)] });
const Line = dto({
  sku: text(3, 20),
  qty: [v.IsInt(), v.Min(1), v.Max(1000)],
  price: [v.IsNumber(), v.IsPositive()],
});
const orderFields = () => ({
  customer: text(1, 60),
  status: [v.IsIn(['new', 'paid'])],
  gift: [v.IsBoolean()],
  note: [v.IsOptional(), v.IsString(), v.MaxLength(500)],
  address: [v.IsObject(), v.ValidateNested(), Type(() => Address)],
  lines: [v.IsArray(), v.ArrayMinSize(1), v.ValidateNested({ each: true }), Type(() => Line)],
});
const Order = dto(orderFields());

const zodText = (min, max) => z.string().min(min).max(max);
const zodOrder = z.object({
  customer: zodText(1, 60),
  status: z.enum(['new', 'paid']),
  gift: z.boolean(),
  note: z.string().max(500).optional(),
  address: z.object({
    street: zodText(1, 100),
    city: zodText(1, 60),
    zip: z.string().regex(/^\d{5}$/),
  }),
  lines: z
    .array(
      z.object({
        sku: zodText(3, 20),
        qty: z.int().min(1).max(1000),
        price: z.number().positive(),
      }),
    )
    .min(1),
});

const orderWith = (lines) => ({
  customer: 'Community garden',
  status: 'new',
  gift: false,
  address: { street: '1 Main Street', city: 'Springfield', zip: '12345' },
  lines: Array.from({ length: lines }, (_, n) => ({
    sku: `SKU-${n}`,
    qty: (n % 9) + 1,
    price: 9.5,
  })),
});

function declareOtherClasses(count) {
  for (let n = 0; n < count; n++) dto({ name: text(1, 10), size: [v.IsInt(), v.Min(0)] });
}

module.exports = {
  dto,
  text,
  zodText,
  orderFields,
  Order,
  zodOrder,
  orderWith,
  declareOtherClasses,
};
