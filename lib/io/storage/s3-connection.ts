import { setTimeout as sleep } from 'node:timers/promises';
import type * as Sdk from '@aws-sdk/client-s3';
import { ShardfitError } from '../../core/errors.js';
import { splitS3Path } from './paths.js';
import { explain, isTransient, regionNamedBy } from './s3-errors.js';

export interface S3Options {
  /** Used for every bucket, with its own region, retries and timeouts. By default one is made from the environment. */
  readonly client?: Sdk.S3Client;
  /** How often a request is tried in all. Default: 8. */
  readonly attempts?: number;
  /** The longest wait before the first retry. It doubles with each. Default: 100. */
  readonly backoffMs?: number;
  /** How long a connection may stay silent. Default: 30,000. */
  readonly timeoutMs?: number;
}

export interface Call {
  readonly sdk: typeof Sdk;
  readonly client: Sdk.S3Client;
  readonly object: { readonly Bucket: string; readonly Key: string; readonly RequestPayer?: 'requester' };
}

/** The variable that, if `true`, agrees to pay for requests to a Requester Pays bucket. */
export const REQUESTER_PAYS = 'SHARDFIT_REQUESTER_PAYS';

const MAX_BACKOFF_MS = 5000;
/** More than any reader here asks for at once. The SDK would hold them to 50. */
const MAX_SOCKETS = 128;

/** Loads the SDK on first use, finds each bucket's region, retries, and words failures. */
export class S3Connection {
  readonly #options: S3Options;
  readonly #clients = new Map<string | undefined, Promise<Sdk.S3Client>>();
  /** Remembered here because the SDK's own option pays for a redirect on every request. */
  readonly #regions = new Map<string, string>();
  readonly timeoutMs: number;

  constructor(options: S3Options) {
    this.#options = options;
    this.timeoutMs = options.timeoutMs ?? 30_000;
  }

  /** Retries the whole of `work`, so that a body which breaks after its headers is fetched again. The SDK would not. */
  async run<T>(verb: 'read' | 'list' | 'write', path: string, work: (call: Call) => Promise<T>): Promise<T> {
    const { attempts = 8, backoffMs = 100 } = this.#options;
    const { bucket, key } = splitS3Path(path);
    const sdk = await import('@aws-sdk/client-s3');
    const pays = process.env[REQUESTER_PAYS] === 'true';
    const object = { Bucket: bucket, Key: key, ...(pays && { RequestPayer: 'requester' as const }) };
    for (let attempt = 1; ; attempt++) {
      const region = this.#regions.get(bucket);
      try {
        return await work({ sdk, client: await this.#client(sdk, region), object });
      } catch (error) {
        if (error instanceof ShardfitError) throw error;
        const named = this.#options.client ? undefined : regionNamedBy(error);
        const moved = named !== undefined && named !== region;
        if (attempt >= attempts || !(moved || isTransient(error))) throw explain(verb, path, error, attempt);
        if (moved) this.#regions.set(bucket, named);
        else await sleep(Math.min(MAX_BACKOFF_MS, backoffMs * 2 ** (attempt - 1)) * (0.5 + Math.random() / 2));
      }
    }
  }

  async #client(sdk: typeof Sdk, region: string | undefined): Promise<Sdk.S3Client> {
    if (this.#options.client) return this.#options.client;
    const client = this.#clients.get(region) ?? makeClient(sdk, region, this.timeoutMs);
    this.#clients.set(region, client);
    return client;
  }
}

/** On Node 20 the SDK warns of its future releases with each client, which would land in the middle of a progress bar. */
export function quietSdk(): void {
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
}

async function makeClient(sdk: typeof Sdk, region: string | undefined, timeoutMs: number): Promise<Sdk.S3Client> {
  quietSdk();
  const { config } = new sdk.S3Client({});
  return new sdk.S3Client({
    // With no region set, any will do: S3 answers with the bucket's.
    region: region ?? (await config.region().catch(() => 'us-east-1')),
    forcePathStyle: Boolean(await config.serviceConfiguredEndpoint?.()),
    maxAttempts: 1,
    // Silence is limited, not a request's whole time, which depends on its size.
    requestHandler: {
      connectionTimeout: Math.min(timeoutMs, 10_000),
      socketTimeout: timeoutMs,
      httpsAgent: { maxSockets: MAX_SOCKETS },
    },
    // The signature already covers a hash of each body, and many S3-compatible servers refuse the newer checksums.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
  });
}
