import type { Item, World } from '../kit/world.js';

export type Fields = Record<string, string>;

/** The public record of a citizen or a business. It keeps each update, so that a late one leaves the old values showing. */
export class Profile {
  readonly #updates: { item: Item; fields: Fields }[] = [];

  constructor(
    private readonly world: World,
    private readonly kind: 'citizen' | 'business',
    readonly address: string,
    private readonly initial: Fields,
  ) {}

  /** Fields that are left out keep their values. */
  update(author: string, fields: Fields): void {
    const text = fields.skill ?? this.#updates.at(-1)?.item.text ?? '';
    const item = this.world.publish({ kind: this.kind, id: this.address, author, text });
    if (item) this.#updates.push({ item, fields });
  }

  view(): Fields {
    const view = { address: this.address, skill: '', ...this.initial };
    for (const { item, fields } of this.#updates) {
      if (this.world.visible(item)) Object.assign(view, fields, { skill: item.text });
    }
    return view;
  }
}
