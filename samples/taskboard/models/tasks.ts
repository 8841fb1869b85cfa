import { HttpError } from 'express-gatehouse';
import Sqlite from 'libsql';
import type { TaskInput } from './task-input';

export interface Person {
  readonly id: string;
  readonly name: string;
}

export interface Task extends Readonly<TaskInput> {
  readonly id: number;
  readonly author: Person;
  readonly volunteers: readonly Person[];
}

type Row = Omit<Task, 'due' | 'urgent' | 'author' | 'volunteers'> & {
  due: string | null;
  urgent: number;
  author: string;
  volunteers: string;
};

const SCHEMA = `
  pragma journal_mode = wal;
  pragma busy_timeout = 5000;
  create table if not exists tasks (
    id integer primary key, title text not null, details text not null, places integer not null,
    due text, urgent integer not null, author_id text not null, author_name text not null);
  create table if not exists volunteers (
    task_id integer not null, id text not null, name text not null, primary key (task_id, id));`;

const SELECT = `
  select id, title, details, places, due, urgent, json_object('id', author_id, 'name', author_name) as author,
    (select json_group_array(json_object('id', v.id, 'name', v.name)) from volunteers v where task_id = tasks.id) as volunteers
  from tasks`;

export class Tasks {
  private readonly db: Sqlite.Database;

  constructor(file: string) {
    this.db = new Sqlite(file);
    this.db.exec(SCHEMA);
  }

  all(): Task[] {
    return this.select('order by id');
  }

  find(id: unknown): Task | undefined {
    return this.select('where id = ?', String(id))[0];
  }

  add(input: TaskInput, author: Person): Task {
    const { lastInsertRowid } = this.db
      .prepare(
        'insert into tasks (title, details, places, due, urgent, author_id, author_name) values (?, ?, ?, ?, ?, ?, ?)',
      )
      .run([...columnsOf(input), author.id, author.name]);
    return this.find(lastInsertRowid) as Task;
  }

  edit({ id }: Task, input: TaskInput): void {
    this.db
      .prepare(
        'update tasks set title = ?, details = ?, places = ?, due = ?, urgent = ? where id = ?',
      )
      .run([...columnsOf(input), id]);
  }

  signUp({ id, places }: Task, person: Person): Task {
    this.db
      .prepare(
        'insert or ignore into volunteers select ?, ?, ? where (select count(*) from volunteers where task_id = ?) < ?',
      )
      .run([id, person.id, person.name, id, places]);
    const task = this.find(id) as Task;
    if (!task.volunteers.some((each) => each.id === person.id))
      throw HttpError.conflict('This task is full');
    return task;
  }

  withdraw({ id }: Task, person: Person): Task {
    this.db.prepare('delete from volunteers where task_id = ? and id = ?').run([id, person.id]);
    return this.find(id) as Task;
  }

  /** For a deleted account. Its tasks stay, since others may have signed up for them. */
  forget(personId: string): void {
    this.db.prepare('delete from volunteers where id = ?').run([personId]);
    this.db
      .prepare("update tasks set author_name = 'a former member' where author_id = ?")
      .run([personId]);
  }

  private select(clause: string, ...values: string[]): Task[] {
    return (this.db.prepare(`${SELECT} ${clause}`).all(values) as Row[]).map((row) => ({
      ...row,
      due: row.due === null ? undefined : new Date(row.due),
      urgent: row.urgent === 1,
      author: JSON.parse(row.author) as Person,
      volunteers: JSON.parse(row.volunteers) as Person[],
    }));
  }
}

function columnsOf({ title, details, places, due, urgent }: TaskInput): (string | number | null)[] {
  return [title.trim(), details, places, due?.toISOString() ?? null, Number(urgent)];
}
