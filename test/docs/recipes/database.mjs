// Stands in for an app's Mongoose model and Prisma client, with users of the shapes that they give.
import { hashSync } from '@node-rs/bcrypt';

const passwordHash = hashSync(process.env.DEMO_PASSWORD, 4);

class ObjectId {
  #hex;
  constructor(hex) {
    this.#hex = hex;
  }
  toJSON() {
    return this.#hex;
  }
}

const leanUser = (hex, email, roles) => ({ _id: new ObjectId(hex), email, roles, passwordHash });

/** Like a Mongoose document, it has its fields as getters of its prototype, and not as its own. */
function documentOf(fields) {
  const prototype = { toJSON: () => fields };
  for (const [name, value] of Object.entries({ ...fields, id: fields._id.toJSON() }))
    Object.defineProperty(prototype, name, { get: () => value });
  return Object.create(prototype);
}

const documents = [
  documentOf(leanUser('65a000000000000000000001', 'document@example.com', ['admin'])),
  leanUser('65a000000000000000000002', 'lean@example.com', ['admin']),
  documentOf(leanUser('65a000000000000000000003', 'member@example.com', [])),
];

/** The queries of both libraries have a `then`, but are not promises. */
const query = (found) => ({ then: (resolve) => resolve(found ?? null) });

export const User = {
  findOne: ({ email }) => query(documents.find((user) => user.email === email)),
  findById: (id) => query(documents.find((user) => user._id.toJSON() === id)),
};

const createdAt = new Date('2020-06-01');
const rows = [
  { id: 9007199254740993n, email: 'admin@example.com', role: 'ADMIN', passwordHash, createdAt },
  { id: 9007199254740992n, email: 'member@example.com', role: 'USER', passwordHash, createdAt },
];

export const prisma = {
  user: {
    findUnique: ({ where }) =>
      query(rows.find((row) => Object.keys(where).every((name) => row[name] === where[name]))),
  },
};
