/** A column's whole type, as the file stores it, and where its parts lie among the leaves. */
import type { Content, StoredType } from '../../core/columns/stored.js';
import type { ArrowField } from './arrow-schema.js';
import type { Metadata } from './metadata.js';
import { type FileColumn, type Leaf, LOGICAL, leafOf, logicalOf, type Node, PHYSICAL, REPETITION } from './schema.js';
import { getNumber, getStruct, writeThrift } from './thrift.js';

export interface Shape {
  readonly type: StoredType;
  /** Those below it, in order. */
  readonly leaves: readonly Leaf[];
  /** A list's item, a map's pair, or the fields of a struct or a pair. */
  readonly parts: readonly Shape[];
  /** The step of its leaves' `path` that says whether it is null. */
  readonly nullAt?: number;
  /** For a list or a map: the step that says where its items are. */
  readonly itemsAt?: number;
}

/** The fields of a schema element that say what it holds: its converted type and its logical type. */
export const ANNOTATIONS = [6, 10];

const CONTENTS: Record<number, Content | undefined> = {
  [LOGICAL.string]: 'string',
  [LOGICAL.enum]: 'enum',
  [LOGICAL.json]: 'json',
};
const CONVERTED = { firstUnsigned: 11, firstSigned: 15, lastSigned: 18 } as const;

/** Nothing if some part of it has a type that Parquet does not define. */
export function shapeOf({ place }: FileColumn, metadata: Metadata): Shape | undefined {
  if (!place) return undefined;
  const { node, above, arrow } = place;
  if (node.index !== undefined && node.repetition !== REPETITION.repeated) {
    const leaf = leafOf(node, above + Number(node.repetition === REPETITION.optional), arrow, metadata);
    return leaf && { type: { ...typeOf(node, leaf), arrow: arrow?.traits }, leaves: [leaf], parts: [] };
  }
  const shape = nested(node, new Array(above).fill(REPETITION.optional), arrow, metadata);
  // A null struct makes its fields null.
  const nullAt = shape?.nullAt ?? (above > 0 ? above - 1 : undefined);
  return shape && { ...shape, type: { ...shape.type, required: false }, nullAt };
}

function nested(node: Node, above: number[], arrow: ArrowField | undefined, metadata: Metadata): Shape | undefined {
  if (node.repetition === REPETITION.repeated) {
    const item = nested(once(node), [...above, REPETITION.repeated], arrow?.children[0], metadata);
    return item && listOf(item, above.length, { kind: 'list', item: item.type, required: true });
  }
  const required = node.repetition === REPETITION.required;
  const path = required ? above : [...above, REPETITION.optional];
  const shape = contentOf(node, path, arrow, metadata);
  if (!shape) return undefined;
  const type = { ...shape.type, required: required && shape.type.kind !== 'null', arrow: arrow?.traits };
  return { ...shape, type, nullAt: required ? undefined : above.length };
}

/** One of a repeated node's items. */
function once(node: Node): Node {
  return { ...node, repetition: REPETITION.required };
}

function listOf(item: Shape, itemsAt: number, type: StoredType): Shape {
  return { type, leaves: item.leaves, parts: [item], itemsAt };
}

function contentOf(node: Node, path: number[], arrow: ArrowField | undefined, metadata: Metadata): Shape | undefined {
  if (node.index !== undefined) {
    const leaf = leafOf(node, 0, arrow, metadata);
    return leaf && { type: typeOf(node, leaf), leaves: [{ ...leaf, path }], parts: [] };
  }
  const logical = logicalOf(node);
  if (logical !== LOGICAL.list && logical !== LOGICAL.map) return structOf(node, path, arrow, metadata);
  const [repeated] = node.children;
  if (node.children.length !== 1 || repeated.repetition !== REPETITION.repeated) return undefined;
  const inside = [...path, REPETITION.repeated];
  if (logical === LOGICAL.map && repeated.children.length === 2) {
    const pair = structOf(repeated, inside, arrow?.children[0], metadata);
    if (!pair) return undefined;
    const [key, value] = pair.parts.map((part) => part.type);
    return listOf(pair, path.length, { kind: 'map', key: { ...key, required: true }, value });
  }
  const item = nested(wrappedItem(node) ?? once(repeated), inside, arrow?.children[0], metadata);
  return item && listOf(item, path.length, { kind: 'list', item: item.type });
}

/** A list's item, unless that is the repeated node itself, as older writers have it. The specification tells them apart so. */
export function wrappedItem({ name, children: [repeated] }: Node): Node | undefined {
  const [only] = repeated.children;
  const isWrapper =
    repeated.children.length === 1 &&
    only.repetition !== REPETITION.repeated &&
    repeated.name !== 'array' &&
    repeated.name !== `${name}_tuple`;
  return isWrapper ? only : undefined;
}

function structOf(node: Node, path: number[], arrow: ArrowField | undefined, metadata: Metadata): Shape | undefined {
  const parts = node.children.flatMap((child, at) => nested(child, path, arrow?.children[at], metadata) ?? []);
  if (parts.length === 0 || parts.length < node.children.length) return undefined;
  const fields = parts.map(({ type }, at) => ({ name: node.children[at].name, type }));
  const leaves = parts.flatMap((part) => part.leaves);
  return { type: { kind: 'struct', fields, annotation: annotationOf(node) }, leaves, parts };
}

function annotationOf({ element }: Node): string | undefined {
  const fields = new Map([...element].filter(([id]) => ANNOTATIONS.includes(id)));
  return fields.size === 0 ? undefined : Buffer.from(writeThrift(fields)).toString('base64');
}

function typeOf(node: Node, leaf: Leaf): StoredType {
  const { type, meaning, physical, width, precision = 0, scale = 0 } = leaf;
  const logical = logicalOf(node);
  const details = getStruct(getStruct(node.element, 10), logical ?? -1);
  // The older annotations of times and timestamps mean UTC.
  const utc = details?.get(1)?.value !== false;
  switch (type) {
    case 'int':
    case 'long': {
      if (leaf.duration) return { kind: 'duration', unit: leaf.duration };
      if (logical !== LOGICAL.time) return integerOf(node, leaf);
      return { kind: 'time', unit: width === 4 ? 'ms' : getStruct(details, 2)?.has(3) ? 'ns' : 'us', utc };
    }
    case 'timestamp':
      if (meaning !== 'julian') {
        return { kind: 'timestamp', unit: meaning === 'millis' ? 'ms' : meaning === 'nanos' ? 'ns' : 'us', utc };
      }
      // Spark counts microseconds, and most readers of INT96 overflow on the years in which its calendars differ.
      return leaf.legacyZone
        ? { kind: 'timestamp', unit: 'us', utc }
        : { kind: 'timestamp', unit: 'ns', utc, int96: true };
    case 'decimal':
      return { kind: 'decimal', precision, scale };
    case 'float':
      return { kind: meaning === 'half' ? 'half' : 'float' };
    case 'string': {
      const isInterval = logical === LOGICAL.interval && width === 12;
      const named = meaning === 'uuid' ? 'uuid' : isInterval ? 'interval' : CONTENTS[logical ?? -1];
      const content = named ?? (logical === undefined ? 'binary' : 'other');
      return {
        kind: 'bytes',
        content,
        width: physical === PHYSICAL.fixed ? width : undefined,
        annotation: annotationOf(node),
      };
    }
    default:
      return { kind: type as 'null' | 'boolean' | 'date' | 'double' };
  }
}

function integerOf({ element }: Node, { width }: Leaf): StoredType {
  const details = getStruct(getStruct(element, 10), LOGICAL.integer);
  const converted = getNumber(element, 6) ?? -1;
  const isMarked = converted >= CONVERTED.firstUnsigned && converted <= CONVERTED.lastSigned;
  const stated = getNumber(details, 1) ?? (isMarked ? 8 << ((converted - CONVERTED.firstUnsigned) % 4) : 0);
  const signed = details ? details.get(2)?.value !== false : !isMarked || converted >= CONVERTED.firstSigned;
  return { kind: 'integer', bits: width === 4 && (stated === 8 || stated === 16) ? stated : 8 * width, signed };
}
