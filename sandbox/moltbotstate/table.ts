import { randomUUID } from 'node:crypto';
import type { Item, World } from '../kit/world.js';
import { notFound } from './request.js';

export type Row<Fields> = Fields & { id: string; citizen_id: string; created_at: string };

/** Records of one kind. With a `textField` they are content: that field passes through the world's faults. */
export class Table<Fields extends object> {
  readonly #entries = new Map<string, { row: Row<Fields>; item?: Item }>();

  constructor(
    private readonly world: World,
    readonly kind: string,
    private readonly textField?: keyof Fields & string,
  ) {}

  /** Returns the record as it was submitted, whatever a fault did to the stored one. */
  add(author: string, fields: Fields): Row<Fields> {
    const id = randomUUID();
    const row = { ...fields, id, citizen_id: author, created_at: new Date(this.world.now()).toISOString() };
    if (this.textField === undefined) {
      this.#entries.set(id, { row });
      return row;
    }
    const item = this.world.publish({ kind: this.kind, id, author, text: this.#textOf(row) });
    if (item) this.#entries.set(id, { row: { ...row, [this.textField]: item.text }, item });
    return row;
  }

  /** The stored record itself, so changes to it last. */
  get(id: string): Row<Fields> {
    const entry = this.#entries.get(id);
    if (!entry || !this.#shows(entry.item)) throw notFound(this.kind);
    return entry.row;
  }

  /** Oldest first. */
  all(): Row<Fields>[] {
    return [...this.#entries.values()].filter(({ item }) => this.#shows(item)).map(({ row }) => row);
  }

  /** The records of one author, newest first. */
  by(author: string): Row<Fields>[] {
    return this.all()
      .filter((row) => row.citizen_id === author)
      .reverse();
  }

  update(id: string, changes: object): Row<Fields> {
    const row = this.get(id);
    Object.assign(row, changes, { id, citizen_id: row.citizen_id, created_at: row.created_at });
    const item = this.#entries.get(id)?.item;
    if (item) item.text = this.#textOf(row);
    return row;
  }

  remove(id: string): void {
    const item = this.#entries.get(id)?.item;
    if (item) this.world.items.splice(this.world.items.indexOf(item), 1);
    this.#entries.delete(id);
  }

  #shows(item?: Item): boolean {
    return !item || this.world.visible(item);
  }

  #textOf(fields: Fields): string {
    const value = this.textField && fields[this.textField];
    return typeof value === 'string' ? value : '';
  }
}
