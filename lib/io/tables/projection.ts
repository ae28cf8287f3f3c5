/** Gives a file's columns the names that they have in the table now, and leaves out those that it no longer has. */
import { LOGICAL, logicalOf, type Node } from '../parquet/schema.js';
import { wrappedItem } from '../parquet/shapes.js';
import { FormatError, getNumber } from '../parquet/thrift.js';
import type { TableColumns, TableField, TableType } from './columns.js';

const FIELD_ID = 9;

export function project(root: Node, { fields, byId }: TableColumns): Node {
  const idOf = (node: Node): number | undefined => (byId ? getNumber(node.element, FIELD_ID) : undefined);
  if (root.children.every((node) => idOf(node) === undefined) && fields.every(({ names }) => names.length === 0)) {
    throw new FormatError('its columns have no field ids, and the table has no mapping from their names');
  }

  const inStruct = (group: Node, wanted: readonly TableField[]): Node => {
    const found = new Map<number | string, Node>();
    // As in Spark, a name's case counts only among namesakes.
    for (const node of group.children) found.set(idOf(node) ?? node.name.toLowerCase(), node);
    for (const node of group.children) if (idOf(node) === undefined) found.set(`=${node.name}`, node);
    const children = wanted.flatMap(({ name, id, names, type }) => {
      const keys = [id, ...names.map((own) => `=${own}`), ...names.map((own) => own.toLowerCase())];
      const node = found.get(keys.find((key) => key !== undefined && found.has(key)) as number | string);
      return node ? { ...inside(node, type), name } : [];
    });
    return { ...group, children };
  };

  const inside = (node: Node, type: TableType): Node => {
    const [repeated] = node.children;
    if (!repeated) return node;
    if (type.kind === 'struct') return inStruct(node, type.fields);
    const around = (...children: Node[]): Node => ({ ...node, children: [{ ...repeated, children }] });
    const [first, second] = repeated.children;
    if (type.kind === 'map' && second) return around(inside(first, type.key), inside(second, type.value));
    if (type.kind !== 'list') return node;
    if (logicalOf(node) !== LOGICAL.list) return inside(node, type.item);
    const item = wrappedItem(node);
    if (item) return around(inside(item, type.item));
    // A repeated node named `array` is the item, whatever the list is renamed to and however few fields are left in it.
    return { ...node, children: [{ ...inside(repeated, type.item), name: 'array' }] };
  };

  return inStruct(root, fields);
}
