/**
 * Merges items in a tree whose shape depends only on their number: neighbours in pairs, then those in pairs, and so
 * on. Floating-point sums therefore come out the same whoever made the items and whenever. Any aligned run of 2^k
 * items is a subtree, so separate processes can merge such runs first. It holds one item for each level.
 */
export class MergeTree<T> {
  private readonly pending: T[] = [];
  private added = 0;

  constructor(private readonly merge: (earlier: T, later: T) => T) {}

  add(item: T): void {
    let merged = item;
    for (let carry = this.added++; carry % 2 === 1; carry >>= 1) merged = this.merge(this.pending.pop() as T, merged);
    this.pending.push(merged);
  }

  /** The subtrees that are not merged yet, the earliest and largest first. */
  get unmerged(): readonly T[] {
    return this.pending;
  }

  /** `undefined` if nothing was added. */
  finish(): T | undefined {
    return this.added === 0 ? undefined : this.pending.reduceRight((later, earlier) => this.merge(earlier, later));
  }
}
