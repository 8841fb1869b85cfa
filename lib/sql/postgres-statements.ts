import type * as Pg from 'pg';
import { digest } from '../digest';
import type { TableNamer } from './engine';

/** A pooler in transaction mode has given us a session that lacks our prepared statement, or has it already. */
export const OTHER_SESSION = ['26000', '42P05'];

/** The reads by many ids are prepared, which saves the server planning them, until a pooler turns out to forbid that. */
export class Statements {
  private prepared: Map<string, Pg.QueryConfig> | undefined = new Map();

  constructor(private readonly named: TableNamer) {}

  configOf(sql: string, isFrequent: boolean): Pg.QueryConfig {
    if (!isFrequent || !this.prepared) return { text: this.named(sql) };
    let config = this.prepared.get(sql);
    if (!config) {
      const text = this.named(sql);
      this.prepared.set(sql, (config = { text, name: `gatehouse ${digest(text)}` }));
    }
    return config;
  }

  noteFailure(code: string | undefined): void {
    if (OTHER_SESSION.includes(String(code))) this.prepared = undefined;
  }
}
