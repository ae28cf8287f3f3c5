import type { Aggregate } from '../../pipeline/aggregates/aggregate.js';
import { loadSink, type SinkFormat, type SinkOptions } from './index.js';

export interface EncodeArgs {
  readonly format: SinkFormat;
  readonly options?: SinkOptions;
  readonly withArrow?: boolean;
}

/** Writing, as an aggregate: a shard's partial is its encoded pieces. */
export async function encoding({
  format,
  options,
  withArrow,
}: EncodeArgs): Promise<Aggregate<EncodeArgs, Uint8Array[]>> {
  const sink = await loadSink(format, options, withArrow);
  return {
    start(_, fields) {
      const encoder = sink.encoder(fields);
      return {
        add: (columns, { length, origin }) => encoder.add({ columns, length, origin }),
        finish: () => encoder.finish(),
      };
    },
    merge: (earlier, later) => [...earlier, ...later],
  };
}
