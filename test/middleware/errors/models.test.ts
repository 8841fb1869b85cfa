import { asValidationException, asyncHandler } from 'express-gatehouse';
import mongoose from 'mongoose';
import { DataTypes, Sequelize, UniqueConstraintError } from 'sequelize';
import request from 'supertest';
import { appWith } from '../../support/app';
import { INITDB, startPostgres } from '../../support/postgres';
import { describeWith } from '../../support/servers';

const TYPED = 'hunter2';

function answerTo(act) {
  const route = asyncHandler(async (req, res) => res.json(await act()));
  return request(
    appWith((app) => app.use(route), { exceptionHandlers: asValidationException }),
  ).get('/');
}

async function errorsOf(act) {
  const { body, text } = await answerTo(act).expect(400);
  expect(text).not.toContain('hunt');
  return body.responseStatus.errors.map((each) => [each.fieldName, each.errorCode, each.message]);
}

function crash() {
  throw new TypeError('x is not a function');
}

describe("Mongoose's ValidationError", () => {
  // There is no server to create collections on.
  mongoose.set({ autoCreate: false, autoIndex: false });
  const validating = (definition, fields) => () =>
    new (mongoose.model('Member', new mongoose.Schema(definition), 'members', {
      overwriteModels: true,
    }))(fields).validate();

  test.each([
    [{ type: String, required: true }, undefined, 'NotEmpty', 'a is required'],
    [{ type: String, minLength: 12 }, TYPED, 'MinimumLength', 'a must have at least 12 characters'],
    [
      { type: String, maxLength: 3 },
      TYPED.repeat(9),
      'MaximumLength',
      'a must have at most 3 characters',
    ],
    [{ type: String, match: /^\d+$/ }, TYPED, 'RegularExpression', 'a has the wrong format'],
    [{ type: String, enum: ['x'] }, TYPED, 'In', 'a is not one of the allowed values'],
    [{ type: Number, min: 1 }, 0, 'GreaterThanOrEqual', 'a must not be less than 1'],
    [{ type: String, validate: () => false }, TYPED, 'Invalid', 'a is not valid'],
    [Number, TYPED, 'InvalidType', 'a has the wrong type'],
    [String, { password: TYPED }, 'InvalidType', 'a has the wrong type'],
    [new mongoose.Schema({ b: String }), TYPED, 'InvalidType', 'a has the wrong type'],
  ])('case %#', async (a, value, errorCode, message) => {
    expect(await errorsOf(validating({ a }, { a: value }))).toEqual([['a', errorCode, message]]);
  });

  test('names nested fields and indexes', async () => {
    const address = new mongoose.Schema({ city: { type: String, required: true } });
    const errors = await errorsOf(
      validating(
        { address, lines: [{ qty: Number }], tags: [{ type: String, enum: ['x'] }] },
        { address: {}, lines: [{ qty: 1 }, { qty: TYPED }], tags: ['x', TYPED] },
      ),
    );
    expect(errors.map(([name]) => name).sort()).toEqual([
      'address.city',
      'lines[1].qty',
      'tags[1]',
    ]);
  });

  test.each([
    [{ type: String, minLength: [12, 'Pick a longer one'] }, 'a1', 'Pick a longer one'],
    [{ type: String, match: [/^\d+$/, '{VALUE} is no PIN'] }, TYPED, 'a has the wrong format'],
    [{ type: String, match: [/^\d+$/, '{VALUE} is no PIN'] }, 'ab', 'a has the wrong format'],
    [{ type: Number, cast: '{VALUE} is no number' }, `\\${TYPED}`, 'a has the wrong type'],
    [{ type: [String], validate: [() => false, 'Not {VALUE}'] }, [TYPED], 'a is not valid'],
  ])("keeps the app's message unless it quotes the value: %j", async (a, value, message) => {
    const [[, , sent]] = await errorsOf(validating({ a }, { a: value }));
    expect(sent).toBe(message);
  });

  test('stays a 500 if a validator crashed', () =>
    answerTo(validating({ a: { type: String, validate: crash } }, { a: 'x' })).expect(500));
});

describe("Sequelize's ValidationError", () => {
  const sequelize = new Sequelize({ dialect: 'postgres', logging: false });
  const modelOf = (a, options) => sequelize.define('Member', { a }, options);
  const text = (validate) => ({ type: DataTypes.STRING, validate });
  const refuse = (value) => {
    throw new Error(`${value} is too common`);
  };

  test.each([
    [{ type: DataTypes.STRING, allowNull: false }, null, 'NotNull', 'a is required'],
    [text({ len: [12, 64] }), TYPED, 'Length', 'a has the wrong length'],
    [text({ isEmail: { msg: 'Enter an address' } }), TYPED, 'Email', 'Enter an address'],
    [text({ uncommon: refuse }), TYPED, 'Uncommon', 'a is not valid'],
    [
      { type: DataTypes.INTEGER, validate: { min: 1 } },
      0,
      'GreaterThanOrEqual',
      'a must not be less than 1',
    ],
  ])('case %#', async (a, value, errorCode, message) => {
    const errors = await errorsOf(() => modelOf(a).build({ a: value }).validate());
    expect(errors).toEqual([['a', errorCode, message]]);
  });

  test('a validator of the whole model names no field, and quotes none', async () => {
    const validate = {
      complete: () => Promise.reject(new Error('Give both or neither')),
      strong() {
        refuse(this.a);
      },
    };
    const Member = modelOf(DataTypes.STRING, { validate });
    expect((await errorsOf(() => Member.build({ a: TYPED }).validate())).sort()).toEqual([
      ['', 'Complete', 'Give both or neither'],
      ['', 'Strong', 'The record is not valid'],
    ]);
  });

  test('bulkCreate reports each record that fails', async () => {
    const Member = modelOf(text({ isEmail: true }));
    const rows = [{ a: TYPED }, { a: 'ann@example.com' }, { a: TYPED }];
    const failure = ['a', 'Email', 'a is not valid'];
    expect(await errorsOf(() => Member.bulkCreate(rows, { validate: true }))).toEqual([
      failure,
      failure,
    ]);
  });

  test('a clash without columns names no field', async () => {
    const clash = new UniqueConstraintError({ message: `Duplicate entry ${TYPED}` });
    expect(await errorsOf(() => Promise.reject(clash))).toEqual([
      ['', 'Unique', 'The record must be unique'],
    ]);
  });

  test('stays a 500 if a validator crashed', () =>
    answerTo(() => modelOf(text({ crash })).build({ a: 'x' }).validate()).expect(500));
});

describeWith(INITDB, 'initdb')('Sequelize on PostgreSQL', () => {
  let postgres, sequelize, Member;
  beforeAll(async () => {
    postgres = await startPostgres();
    const options = { logging: false, typeValidation: true, define: { underscored: true } };
    sequelize = new Sequelize(await postgres.newDatabase(), options);
    Member = sequelize.define('Member', {
      nickName: { type: DataTypes.STRING, unique: true },
      age: DataTypes.INTEGER,
    });
    await sequelize.sync();
  });
  afterAll(async () => {
    await sequelize.close();
    await postgres.stop();
  });

  test('a unique constraint names the attribute', async () => {
    await Member.create({ nickName: TYPED });
    expect(await errorsOf(() => Member.create({ nickName: TYPED }))).toEqual([
      ['nickName', 'Unique', 'nickName must be unique'],
    ]);
  });

  test('typeValidation does not quote the value', async () => {
    const [[fieldName]] = await errorsOf(() => Member.create({ age: `"${TYPED}` }));
    expect(fieldName).toBe('age');
  });
});
