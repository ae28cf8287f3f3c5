import { createHash, randomUUID } from 'node:crypto';
import type { CompletedPart } from '@aws-sdk/client-s3';
import { FileError } from '../../core/errors.js';
import { printable } from '../../core/wording.js';
import { splitS3Path } from './paths.js';
import type { Call, S3Connection } from './s3-connection.js';
import { isMissingKey, statusOf } from './s3-errors.js';

const PART_BYTES = 8 * 2 ** 20;
const PARTS_IN_FLIGHT = 4;

/** When a reply is lost, the retry of a write that had succeeded is refused. This metadata tells whose write stands. */
const WRITE_ID = 'shardfit-write';

type Content = Uint8Array | AsyncIterable<Uint8Array>;

/** Without it, a browser downloads a report in place of showing it. */
function typeOf(path: string): { ContentType?: string } {
  return path.endsWith('.html') ? { ContentType: 'text/html; charset=utf-8' } : {};
}

/** A bucket with Object Lock refuses an upload without a checksum. This is the one that every S3-compatible server takes. */
function checked(Body: Uint8Array): { Body: Uint8Array; ContentMD5: string } {
  return { Body, ContentMD5: createHash('md5').update(Body).digest('base64') };
}

export async function writeObject(s3: S3Connection, path: string, content: Content): Promise<void> {
  requireKey(path);
  const put = async (Body: Uint8Array): Promise<void> => {
    await s3.run('write', path, ({ sdk, client, object }) =>
      client.send(new sdk.PutObjectCommand({ ...object, ...typeOf(path), ...checked(Body) })),
    );
  };
  if (content instanceof Uint8Array && content.length <= PART_BYTES) return put(content);
  let upload: Upload | undefined;
  try {
    for await (const { bytes, last } of cutIntoParts(content)) {
      if (last && !upload) return await put(bytes);
      upload ??= await startUpload(s3, path);
      await upload.add(bytes);
    }
    await upload?.complete();
  } catch (error) {
    await upload?.abort();
    throw error;
  }
}

export async function writeObjectIf(
  s3: S3Connection,
  path: string,
  Body: Uint8Array,
  expectedVersion: string | null,
): Promise<boolean> {
  requireKey(path);
  const id = randomUUID();
  const condition = expectedVersion === null ? { IfNoneMatch: '*' } : { IfMatch: expectedVersion };
  return s3.run('write', path, async (call) => {
    const { sdk, client, object } = call;
    try {
      const Metadata = { [WRITE_ID]: id };
      await client.send(
        new sdk.PutObjectCommand({ ...object, ...condition, ...typeOf(path), ...checked(Body), Metadata }),
      );
      return true;
    } catch (error) {
      if (isMissingKey(error)) return false;
      if (statusOf(error) === 412) return wasWrittenBy(call, id);
      throw error;
    }
  });
}

function requireKey(path: string): void {
  if (path.endsWith('/') || splitS3Path(path).key === '') {
    throw new FileError('CANNOT_WRITE', `Cannot write ${printable(path)}: it is a folder. Name a file.`);
  }
}

async function wasWrittenBy({ sdk, client, object }: Call, id: string): Promise<boolean> {
  try {
    const { Metadata } = await client.send(new sdk.HeadObjectCommand(object));
    return Metadata?.[WRITE_ID] === id;
  } catch (error) {
    if (isMissingKey(error)) return false;
    throw error;
  }
}

/** S3 takes 10,000 parts, so they double in size after every 1,000. */
async function* cutIntoParts(content: Content): AsyncGenerator<{ bytes: Uint8Array; last: boolean }> {
  let part = new Uint8Array(PART_BYTES);
  let filled = 0;
  let count = 0;
  for await (const chunk of content instanceof Uint8Array ? [content] : content) {
    for (let at = 0; at < chunk.length; ) {
      if (filled === part.length) {
        yield { bytes: part, last: false };
        part = new Uint8Array(PART_BYTES * 2 ** Math.floor(++count / 1000));
        filled = 0;
      }
      const taken = chunk.subarray(at, at + part.length - filled);
      part.set(taken, filled);
      filled += taken.length;
      at += taken.length;
    }
  }
  yield { bytes: part.subarray(0, filled), last: true };
}

interface Upload {
  /** Starts to send a part, once there is room for it. */
  add(bytes: Uint8Array): Promise<void>;
  complete(): Promise<void>;
  abort(): Promise<void>;
}

async function startUpload(s3: S3Connection, path: string): Promise<Upload> {
  const id = randomUUID();
  const run = <T>(work: (call: Call) => Promise<T>): Promise<T> => s3.run('write', path, work);
  const { UploadId } = await run(({ sdk, client, object }) =>
    client.send(new sdk.CreateMultipartUploadCommand({ ...object, ...typeOf(path), Metadata: { [WRITE_ID]: id } })),
  );
  const parts: Promise<CompletedPart>[] = [];
  return {
    async add(Body) {
      await parts.at(-PARTS_IN_FLIGHT);
      const PartNumber = parts.length + 1;
      const part = run(async ({ sdk, client, object }) => {
        const { ETag } = await client.send(
          new sdk.UploadPartCommand({ ...object, UploadId, PartNumber, ...checked(Body) }),
        );
        return { PartNumber, ETag };
      });
      // A failure is raised when the part is awaited, and must not count as unhandled until then.
      part.catch(() => {});
      parts.push(part);
    },

    async complete() {
      const MultipartUpload = { Parts: await Promise.all(parts) };
      await run(async (call) => {
        const { sdk, client, object } = call;
        try {
          await client.send(new sdk.CompleteMultipartUploadCommand({ ...object, UploadId, MultipartUpload }));
        } catch (error) {
          if (!(isMissingKey(error) && (await wasWrittenBy(call, id)))) throw error;
        }
      });
    },

    async abort() {
      // A part that lands after the abort would be kept, and billed.
      await Promise.allSettled(parts);
      // The failure that led here is the one to report.
      await run(({ sdk, client, object }) =>
        client.send(new sdk.AbortMultipartUploadCommand({ ...object, UploadId })),
      ).catch(() => {});
    },
  };
}
