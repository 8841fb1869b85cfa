import { isDeepStrictEqual } from 'node:util';
import { cellsOf, expectedOf, type Cells } from '../accounts/users/cells';
import type { ExpectedUser, UserChanges, UserFields, Users } from '../accounts/users/options';
import { checkedAnswer, type Finder } from '../accounts/users/table';
import { rulesOf } from './rules';

export const rule = rulesOf('checkUsers');

/** A row from before the switch has nulls, which we never write otherwise. */
type Values = Partial<Omit<Cells, 'row' | 'id' | 'createdAt'>>;

/** The row that `checkUsers` works on. */
export class Subject {
  constructor(
    readonly users: Users,
    public id: string,
  ) {}

  async find(finder: Finder, text: string): Promise<Cells | undefined> {
    const row = await this.users[finder]?.(text);
    return row ? cellsOf(this.users, finder, row) : undefined;
  }

  async finds(finder: Finder, text: string): Promise<boolean> {
    return (await this.find(finder, text))?.id === this.id;
  }

  async read(): Promise<Cells> {
    let cells: Cells | undefined;
    await rule(
      '"findById" must find the row by its id as text.',
      async () => (cells = await this.find('findById', this.id))?.id === this.id,
    );
    return cells as Cells;
  }

  async update(changes: Values | UserChanges, expected: ExpectedUser): Promise<boolean> {
    return checkedAnswer(
      await this.users.update(this.id, { ...changes } as UserChanges, expectedOf(expected)),
    );
  }

  async delete(): Promise<void> {
    await this.users.delete?.(this.id);
  }

  async holds(values: UserFields, writer: string): Promise<void> {
    const cells = await this.read();
    // An app may store addresses and names in lower case.
    const comparable = (name: string, value: unknown): unknown =>
      name === 'email' || name === 'userName' ? String(value).toLowerCase() : value;
    for (const [name, value] of Object.entries(values))
      await rule(
        `After ${writer}, "findById" must give "${name}" as it was written. Is that column in your model, and selected?`,
        () =>
          Promise.resolve(
            isDeepStrictEqual(comparable(name, Reflect.get(cells, name)), comparable(name, value)),
          ),
      );
  }
}
