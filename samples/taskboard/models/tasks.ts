import { randomUUID } from 'node:crypto';
import { HttpError } from 'express-gatehouse';
import Sqlite from 'libsql';
import type { TaskInput } from './task-input';

interface Person {
  readonly id: string;
  readonly name: string;
}

export interface Task extends Readonly<TaskInput> {
  readonly id: number;
  readonly done: boolean;
  readonly author: Person;
  readonly volunteers: readonly Person[];
}

type Row = Pick<Task, 'id' | 'title' | 'details' | 'places'> &
  Record<'urgent' | 'done', number> &
  Record<'author' | 'volunteers', string> & { due: string | null };

const MIGRATIONS = [
  `create table if not exists tasks (
    id integer primary key, title text not null, details text not null, places integer not null,
    due text, urgent integer not null, author_id text not null, author_name text not null);
  create table if not exists volunteers (
    task_id integer not null, id text not null, name text not null, primary key (task_id, id));`,
  `alter table tasks drop column author_name;
  alter table volunteers drop column name;
  alter table tasks add column done integer not null default 0;
  alter table tasks add column form_key text;
  create unique index tasks_form on tasks (author_id, form_key);`,
];

const SELECT = `
  select id, title, details, places, due, urgent, done, author_id as author,
    (select json_group_array(v.id) from volunteers v where task_id = tasks.id) as volunteers
  from tasks`;
const TAKEN = '(select count(*) from volunteers where task_id = tasks.id)';

export class Tasks {
  private readonly db: Sqlite.Database;

  /** @param nameOf Only ids are stored, so a rename reaches every task. */
  constructor(
    file: string,
    private readonly nameOf: (id: string) => Promise<string>,
  ) {
    this.db = new Sqlite(file);
    this.db.exec('pragma journal_mode = wal; pragma busy_timeout = 5000; begin immediate');
    const { user_version: applied } = this.db.prepare('pragma user_version').get() as {
      user_version: number;
    };
    this.db.exec(
      `${MIGRATIONS.slice(applied).join('')} pragma user_version = ${MIGRATIONS.length}; commit`,
    );
  }

  all(): Promise<Task[]> {
    return this.select('order by id');
  }

  async find(id: unknown): Promise<Task | undefined> {
    return (await this.select('where id = ?', String(id)))[0];
  }

  /** @param formKey A form that is sent twice adds one task. */
  async add(input: TaskInput, authorId: string, formKey: string = randomUUID()): Promise<Task> {
    this.run(
      'insert or ignore into tasks (title, details, places, due, urgent, author_id, form_key) values (?, ?, ?, ?, ?, ?, ?)',
      ...columnsOf(input),
      authorId,
      formKey,
    );
    return (
      await this.select('where author_id = ? and form_key = ?', authorId, formKey)
    )[0] as Task;
  }

  /** Says `false`, and changes nothing, if more people have signed up than it would have places. */
  edit({ id }: Task, input: TaskInput): boolean {
    const sql = `update tasks set title = ?, details = ?, places = ?, due = ?, urgent = ? where id = ? and ${TAKEN} <= ?`;
    return this.run(sql, ...columnsOf(input), id, input.places);
  }

  delete({ id }: Task): void {
    this.run('delete from volunteers where task_id = ?', id);
    this.run('delete from tasks where id = ?', id);
  }

  readonly finish = (id: number): void =>
    void this.run('update tasks set done = 1 where id = ?', id);
  readonly reopen = (id: number): void =>
    void this.run('update tasks set done = 0 where id = ?', id);

  readonly signUp = (id: number, userId: string): void => {
    this.run(
      `insert or ignore into volunteers select id, ? from tasks where id = ? and not done and ${TAKEN} < places`,
      userId,
      id,
    );
    if (!this.db.prepare('select 1 from volunteers where task_id = ? and id = ?').get([id, userId]))
      throw HttpError.conflict('This task is full, or done');
  };

  readonly withdraw = (id: number, userId: string): void =>
    void this.run('delete from volunteers where task_id = ? and id = ?', id, userId);

  /** For a deleted account. Its tasks stay, since others may have signed up for them. */
  forget(userId: string): void {
    this.run('delete from volunteers where id = ?', userId);
  }

  private run(sql: string, ...values: (string | number | null)[]): boolean {
    return this.db.prepare(sql).run(values).changes > 0;
  }

  private select(clause: string, ...values: string[]): Promise<Task[]> {
    const personOf = async (id: string): Promise<Person> => ({ id, name: await this.nameOf(id) });
    const rows = this.db.prepare(`${SELECT} ${clause}`).all(values) as Row[];
    return Promise.all(
      rows.map(async (row) => ({
        ...row,
        due: row.due === null ? undefined : new Date(row.due),
        urgent: row.urgent === 1,
        done: row.done === 1,
        author: await personOf(row.author),
        volunteers: await Promise.all((JSON.parse(row.volunteers) as string[]).map(personOf)),
      })),
    );
  }
}

function columnsOf({ title, details, places, due, urgent }: TaskInput): (string | number | null)[] {
  return [title.trim(), details, places, due?.toISOString() ?? null, Number(urgent)];
}
