import { formatCount } from '../../core/wording.js';

const MOST_SHOWN = 40;

/** A list that is short enough to print. */
export function abridge(items: readonly string[]): string[] {
  if (items.length <= MOST_SHOWN) return [...items];
  return [...items.slice(0, MOST_SHOWN / 4), `… ${formatCount(items.length - MOST_SHOWN / 4)} more`];
}

/** Numbers by name, to 7 digits, or what `show` gives in their stead. Of a long list, the largest in size. */
export function byName(
  values: readonly number[],
  nameOf: (index: number) => string,
  show = (index: number): number | string => rounded(values[index]),
): Record<string, number | string> {
  const hidden = values.length > 3 * MOST_SHOWN ? values.length - MOST_SHOWN : 0;
  const order = hidden > 0 ? largest(values) : values.keys();
  const entries = new Map<string, number | string>();
  for (const index of order) {
    const name = nameOf(index);
    entries.set(entries.has(name) ? `${name} (${index})` : name, show(index));
  }
  if (hidden > 0) entries.set('…', `${formatCount(hidden)} smaller in size`);
  return Object.fromEntries(entries);
}

export function rounded(value: number): number {
  return Number(value.toPrecision(7));
}

/** The places of the `MOST_SHOWN` values that are largest in size, in that order. A wide model has too many to sort. */
function largest(values: readonly number[]): number[] {
  const order: number[] = [];
  for (let index = 0; index < values.length; index++) {
    let place = order.length;
    while (place > 0 && Math.abs(values[order[place - 1]]) < Math.abs(values[index])) place--;
    if (place < MOST_SHOWN) order.splice(place, 0, index);
    if (order.length > MOST_SHOWN) order.pop();
  }
  return order;
}
