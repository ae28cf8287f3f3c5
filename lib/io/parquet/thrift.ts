/** Thrift's compact protocol, in which Parquet's footer and page headers are written. It knows no schema. */

export type ThriftValue =
  | { readonly type: 'bool'; readonly value: boolean }
  | { readonly type: 'i8' | 'i16' | 'i32' | 'double'; readonly value: number }
  /** Read as a bigint only past 2^53. */
  | { readonly type: 'i64'; readonly value: number | bigint }
  | { readonly type: 'binary' | 'uuid'; readonly value: Uint8Array }
  | { readonly type: 'list' | 'set'; readonly of: ThriftType; readonly value: ThriftValue[] }
  /** Keys and values in turn. */
  | { readonly type: 'map'; readonly of: readonly [ThriftType, ThriftType]; readonly value: ThriftValue[] }
  | { readonly type: 'struct'; readonly value: ThriftStruct };

export type ThriftType = ThriftValue['type'];

/** Values by field id. */
export type ThriftStruct = Map<number, ThriftValue>;

/** The bytes are not what they should be. Whoever knows the file's name turns this into a `FileError`. */
export class FormatError extends Error {}

// biome-ignore format: the index is the type's code on the wire
const TYPES: readonly (ThriftType | undefined)[] = [
  undefined, 'bool', 'bool', 'i8', 'i16', 'i32', 'i64', 'double', 'binary', 'list', 'set', 'map', 'struct', 'uuid',
];
const TRUE = 1;
const FALSE = 2;
const MAX_DEPTH = 32;

function typeOf(code: number): ThriftType {
  const type = TYPES[code];
  if (type === undefined) throw new FormatError('its metadata holds a value of no known type');
  return type;
}

/** A cursor over bytes. Binary values are views of them, not copies. */
export class ThriftReader {
  readonly #bytes: Uint8Array;
  at: number;

  constructor(bytes: Uint8Array, at = 0) {
    this.#bytes = bytes;
    this.at = at;
  }

  /** `visit` may read a field's value itself and return true, which leaves that field out of the result. */
  struct(visit?: (id: number, type: ThriftType) => boolean, depth = 0): ThriftStruct {
    const fields: ThriftStruct = new Map();
    let id = 0;
    for (let header = this.#byte(); header !== 0; header = this.#byte()) {
      id = header >> 4 ? id + (header >> 4) : this.#int(16);
      const type = typeOf(header & 15);
      if (type === 'bool') fields.set(id, { type, value: (header & 15) === TRUE });
      else if (!visit?.(id, type)) fields.set(id, this.#value(type, depth + 1));
    }
    return fields;
  }

  /** Reads the head of a list or set, and stops at its first item. */
  listHead(): { of: ThriftType; length: number } {
    const header = this.#byte();
    const length = this.#count(header >> 4 === 15 ? this.#varint() : header >> 4);
    // Some writers give an empty list no type.
    return { of: header === 0 ? 'struct' : typeOf(header & 15), length };
  }

  /** Passes over a value without building it. */
  skip(type: ThriftType, depth = 0): void {
    if (depth > MAX_DEPTH) throw new FormatError('its metadata is nested too deeply');
    if (type === 'struct') {
      for (let header = this.#byte(); header !== 0; header = this.#byte()) {
        if (header >> 4 === 0) this.#varint();
        if ((header & 15) !== TRUE && (header & 15) !== FALSE) this.skip(typeOf(header & 15), depth + 1);
      }
    } else if (type === 'list' || type === 'set') {
      const { of, length } = this.listHead();
      for (let item = 0; item < length; item++) this.skip(of, depth + 1);
    } else if (type === 'binary') {
      const length = this.#count(this.#varint());
      this.at += length;
    } else if (type === 'i16' || type === 'i32' || type === 'i64') this.#varint();
    else this.#value(type, depth);
  }

  #value(type: ThriftType, depth: number): ThriftValue {
    if (depth > MAX_DEPTH) throw new FormatError('its metadata is nested too deeply');
    switch (type) {
      case 'bool':
        return { type, value: this.#byte() === TRUE };
      case 'i8':
        return { type, value: (this.#byte() << 24) >> 24 };
      case 'i16':
        return { type, value: this.#int(16) };
      case 'i32':
        return { type, value: this.#int(32) };
      case 'i64':
        return { type, value: this.#long() };
      case 'double': {
        const { buffer, byteOffset } = this.#take(8);
        return { type, value: new DataView(buffer, byteOffset).getFloat64(0, true) };
      }
      case 'binary':
        return { type, value: this.#take(this.#varint()) };
      case 'uuid':
        return { type, value: this.#take(16) };
      case 'struct':
        return { type, value: this.struct(undefined, depth) };
      case 'map': {
        const length = this.#count(2 * this.#varint());
        const codes = length === 0 ? 0x88 : this.#byte();
        const of = [typeOf(codes >> 4), typeOf(codes & 15)] as const;
        return { type, of, value: Array.from({ length }, (_, item) => this.#value(of[item % 2], depth + 1)) };
      }
      default: {
        const { of, length } = this.listHead();
        const value: ThriftValue[] = [];
        while (value.length < length) value.push(this.#value(of, depth + 1));
        return { type, of, value };
      }
    }
  }

  /** Every item takes at least a byte, so a damaged count is caught before anything is allocated for it. */
  #count(count: number): number {
    if (count > this.#bytes.length - this.at) throw new FormatError('its metadata ends too early');
    return count;
  }

  #byte(): number {
    this.#count(1);
    return this.#bytes[this.at++];
  }

  #take(length: number): Uint8Array {
    this.at += this.#count(length);
    return this.#bytes.subarray(this.at - length, this.at);
  }

  /** Exact up to 2^53. */
  #varint(): number {
    let value = 0;
    for (let weight = 1; weight <= 2 ** 63; weight *= 128) {
      const byte = this.#byte();
      value += (byte & 127) * weight;
      if (byte < 128) return value;
    }
    throw new FormatError('its metadata holds a number that is too long');
  }

  #int(bits: number): number {
    const zigzag = this.#varint();
    if (zigzag >= 2 ** bits) throw new FormatError('its metadata holds a number that is too long');
    return (zigzag >>> 1) ^ -(zigzag & 1);
  }

  #long(): number | bigint {
    const start = this.at;
    const rounded = this.#varint();
    if (rounded <= Number.MAX_SAFE_INTEGER) return rounded % 2 === 0 ? rounded / 2 : -(rounded + 1) / 2;
    const digits = this.#bytes.subarray(start, this.at);
    const zigzag = BigInt.asUintN(
      64,
      digits.reduceRight((sum, byte) => (sum << 7n) | BigInt(byte & 127), 0n),
    );
    const value = (zigzag >> 1n) ^ -(zigzag & 1n);
    return Number.isSafeInteger(Number(value)) ? Number(value) : value;
  }
}

export function readThrift(bytes: Uint8Array): ThriftStruct {
  return new ThriftReader(bytes).struct();
}

export function writeThrift(struct: ThriftStruct): Uint8Array {
  const out: number[] = [];
  writeValue(out, { type: 'struct', value: struct });
  return Uint8Array.from(out);
}

function writeVarint(out: number[], value: number): void {
  let rest = value;
  for (; rest > 127; rest = Math.floor(rest / 128)) out.push((rest % 128) + 128);
  out.push(rest);
}

function writeInteger(out: number[], value: number | bigint): void {
  if (typeof value === 'number' && Math.abs(value) < 2 ** 52) {
    writeVarint(out, value < 0 ? -2 * value - 1 : 2 * value);
    return;
  }
  let rest = (BigInt(value) << 1n) ^ (BigInt(value) >> 63n);
  for (; rest > 127n; rest >>= 7n) out.push(Number(rest & 127n) + 128);
  out.push(Number(rest));
}

function writeValue(out: number[], item: ThriftValue): void {
  switch (item.type) {
    case 'bool':
      out.push(item.value ? TRUE : FALSE);
      break;
    case 'i8':
      out.push(item.value & 255);
      break;
    case 'double':
      out.push(...new Uint8Array(Float64Array.of(item.value).buffer));
      break;
    case 'binary':
    case 'uuid':
      if (item.type === 'binary') writeVarint(out, item.value.length);
      for (const byte of item.value) out.push(byte);
      break;
    case 'list':
    case 'set':
      out.push((Math.min(item.value.length, 15) << 4) | TYPES.indexOf(item.of));
      if (item.value.length >= 15) writeVarint(out, item.value.length);
      for (const element of item.value) writeValue(out, element);
      break;
    case 'map':
      writeVarint(out, item.value.length / 2);
      if (item.value.length > 0) out.push((TYPES.indexOf(item.of[0]) << 4) | TYPES.indexOf(item.of[1]));
      for (const element of item.value) writeValue(out, element);
      break;
    case 'struct':
      writeFields(out, item.value);
      break;
    default:
      writeInteger(out, item.value);
  }
}

function writeFields(out: number[], struct: ThriftStruct): void {
  let last = 0;
  for (const [id, field] of [...struct].sort(([a], [b]) => a - b)) {
    const code = field.type === 'bool' && !field.value ? FALSE : TYPES.indexOf(field.type);
    const near = id > last && id - last <= 15;
    out.push(near ? ((id - last) << 4) | code : code);
    if (!near) writeInteger(out, id);
    if (field.type !== 'bool') writeValue(out, field);
    last = id;
  }
  out.push(0);
}

/** Makers of values. */
export const thrift = {
  bool: (value: boolean): ThriftValue => ({ type: 'bool', value }),
  i32: (value: number): ThriftValue => ({ type: 'i32', value }),
  i64: (value: number | bigint): ThriftValue => ({ type: 'i64', value }),
  text: (value: string): ThriftValue => ({ type: 'binary', value: Buffer.from(value) }),
  list: (of: ThriftType, value: ThriftValue[]): ThriftValue => ({ type: 'list', of, value }),
  struct: (fields: Record<number, ThriftValue | undefined>): { type: 'struct'; value: ThriftStruct } => {
    const value: ThriftStruct = new Map();
    for (const [id, field] of Object.entries(fields)) if (field) value.set(Number(id), field);
    return { type: 'struct', value };
  },
};

// Each getter gives `undefined`, or no items, where the field is absent or of another type.

export function getNumber(struct: ThriftStruct | undefined, id: number): number | undefined {
  const field = struct?.get(id);
  return field?.type !== 'double' && typeof field?.value === 'number' ? field.value : undefined;
}

export function getText(struct: ThriftStruct | undefined, id: number): string | undefined {
  const field = struct?.get(id);
  return field?.type === 'binary' ? Buffer.from(field.value).toString() : undefined;
}

export function getStruct(struct: ThriftStruct | undefined, id: number): ThriftStruct | undefined {
  const field = struct?.get(id);
  return field?.type === 'struct' ? field.value : undefined;
}

export function getStructs(struct: ThriftStruct | undefined, id: number): ThriftStruct[] {
  const field = struct?.get(id);
  return field?.type === 'list' ? field.value.flatMap((item) => (item.type === 'struct' ? [item.value] : [])) : [];
}

/** A count, size or offset that must be there. `what` names it in the error. */
export function requireCount(struct: ThriftStruct | undefined, id: number, what: string): number {
  const count = getNumber(struct, id);
  if (count === undefined || count < 0) throw new FormatError(`${what} is missing or impossible`);
  return count;
}
