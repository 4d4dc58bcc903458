import {
  GetObjectCommand,
  PutObjectCommand,
  paginateListObjectsV2,
  S3Client,
  type S3ClientConfig,
} from '@aws-sdk/client-s3';
import { isNamed } from '../../core/support/errors.js';
import type { SegmentStore } from './segment-store.js';

/**
 * Loaded only when a job has `flush`, to keep the S3 client out of other jobs' cold starts. A function's bundle packs this
 * file with copies of what it imports, so a `UserError` thrown here would not be known as one outside.
 */
export class S3Segments implements SegmentStore {
  readonly location: string;
  private readonly client: S3Client;

  /** `prefix` is empty, or ends with a slash. */
  constructor(
    private readonly bucket: string,
    private readonly prefix: string,
    config: S3ClientConfig,
  ) {
    this.location = `s3://${bucket}/${prefix}`.replace(/\/$/, '');
    this.client = new S3Client(config);
  }

  async put(folder: string, name: string, Body: Buffer): Promise<void> {
    await this.client.send(new PutObjectCommand({ Bucket: this.bucket, Key: this.keyOf(folder, name), Body }));
  }

  async get(folder: string, name: string, start: number, end: number): Promise<Buffer | undefined> {
    const Range = `bytes=${start}-${end === Infinity ? '' : end - 1}`;
    try {
      const reply = await this.client.send(
        new GetObjectCommand({ Bucket: this.bucket, Key: this.keyOf(folder, name), Range }),
      );
      return Buffer.from((await reply.Body?.transformToByteArray()) ?? []);
    } catch (error) {
      if (isNamed(error, 'NoSuchKey')) return undefined;
      if (isNamed(error, 'InvalidRange')) return Buffer.alloc(0);
      throw error;
    }
  }

  async *list(folder: string, after: string): AsyncGenerator<string> {
    const Prefix = this.keyOf(folder, '');
    const pages = paginateListObjectsV2(
      { client: this.client },
      { Bucket: this.bucket, Prefix, StartAfter: Prefix + after },
    );
    for await (const { Contents = [] } of pages) for (const { Key = '' } of Contents) yield Key.slice(Prefix.length);
  }

  private keyOf(folder: string, name: string): string {
    return `${this.prefix}${folder}/${name}`;
  }
}
