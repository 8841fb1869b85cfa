import 'reflect-metadata';
import { Type } from 'class-transformer';
import { IsArray, IsInt, IsString, Max, Min, ValidateNested } from 'class-validator';
import { schemaOf } from 'express-gatehouse';

const messagesOf = async (Dto, input) =>
  (await schemaOf(Dto).validate(input)).issues.map(({ message }) => message);

test('an unknown kind is told which kinds there are, unless the app has its own words', async () => {
  class Card {
    @IsString() kind;
  }
  const typed = Type(() => Card, {
    discriminator: { property: 'kind', subTypes: [{ name: 'card', value: Card }] },
  });
  class Order {
    @ValidateNested() @typed payment;
    @IsArray() @ValidateNested({ each: true }) @typed refunds;
    @ValidateNested({ message: 'Pay by card' }) @typed deposit;
  }
  expect(
    await messagesOf(Order, { payment: { kind: 'cheque' }, refunds: [{}], deposit: {} }),
  ).toEqual([
    'payment must have a "kind" that is one of: card',
    'each value in refunds must have a "kind" that is one of: card',
    'Pay by card',
  ]);
});

test('a number that is sent as text is told so first', async () => {
  class Task {
    @Min(1) @Max(9) rank;
    @IsInt({ message: 'Ask for 1 to 12' }) places;
  }
  expect(await messagesOf(Task, { rank: '3', places: '3' })).toEqual([
    'rank must be a number, not text',
    'rank must not be greater than 9',
    'rank must not be less than 1',
    'places must be a number, not text',
    'Ask for 1 to 12',
  ]);
});
