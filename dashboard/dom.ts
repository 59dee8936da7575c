// All text reaches the page as text nodes. The page's policy forbids every way of turning a string into markup.

type Child = Node | string | false | null | undefined;

/** `name` is a tag, with any classes after dots. */
export function el(name: string, ...children: Child[]): HTMLElement {
  const [tag = 'div', ...classes] = name.split('.');
  const element = document.createElement(tag);
  element.classList.add(...classes);
  element.append(...children.filter((child): child is Node | string => Boolean(child)));
  return element;
}

export function find<T extends Element>(kind: new () => T, selector: string, within: ParentNode = document): T {
  const element = within.querySelector(selector);
  if (element instanceof kind) return element;
  throw new Error(`The page lacks ${selector}`);
}

/** Anything but an http(s) URL stays plain text. */
export function link(address: string): HTMLElement {
  if (!/^https?:\/\//i.test(address)) return el('span.address', address);
  return Object.assign(el('a.address', address), { href: address, target: '_blank', rel: 'noopener noreferrer' });
}

export function button(name: string, label: string, act: () => Promise<void>): HTMLElement {
  const element = el(name, label);
  element.addEventListener('click', ({ detail }) => {
    // The second click of a double one would land on whichever item has moved up.
    if (detail > 1 || element.ariaDisabled === 'true') return;
    element.ariaDisabled = 'true';
    void act().finally(() => (element.ariaDisabled = null));
  });
  return element;
}

/** One of the page's sections. An item that has not changed keeps its element, and with it focus and selection. */
export class Section {
  readonly #root: HTMLElement;
  #shown = new Map<string, HTMLElement>();

  constructor(id: string) {
    this.#root = find(HTMLElement, `#${id}`);
  }

  show<T>(items: T[], draw: (item: T) => HTMLElement, count = String(items.length)): void {
    const list = find(HTMLUListElement, 'ul', this.#root);
    const hadFocus = list.contains(document.activeElement);
    const next = new Map(
      items.map((item) => {
        const key = JSON.stringify(item);
        return [key, this.#shown.get(key) ?? draw(item)];
      }),
    );
    for (const [key, element] of this.#shown) if (!next.has(key)) element.remove();
    let place = list.firstElementChild;
    for (const element of next.values()) {
      if (element === place) place = place.nextElementSibling;
      else list.insertBefore(element, place);
    }
    this.#shown = next;
    if (hadFocus && !list.contains(document.activeElement))
      find(HTMLElement, 'h2', this.#root).focus({ preventScroll: true });
    find(HTMLElement, '.empty', this.#root).hidden = items.length > 0;
    this.#root.querySelector('.count')?.replaceChildren(items.length > 0 ? count : '');
  }
}
