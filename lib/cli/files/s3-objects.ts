import { Readable } from 'node:stream';
import { GetObjectCommand, paginateListObjectsV2, S3Client } from '@aws-sdk/client-s3';
import { s3Config } from '../../cloud/aws/config.js';
import { isNamed, UserError } from '../../core/support/errors.js';
import type { ListedFile } from './archive.js';
import type { ByteSource } from './source.js';

/** The object with exactly this key; or else the folder of this name; or else all whose keys start with it. */
export async function listObjects(url: string, region: string | undefined): Promise<ListedFile[]> {
  const [, Bucket, Prefix = ''] = /^s3:\/\/([^/]+)\/?(.*)$/s.exec(url) ?? [];
  if (!Bucket) throw new UserError(`${url} names no bucket. Give one such as s3://archive/2026/01/.`);
  const client = new S3Client(s3Config(region));

  const fileOf = (Key: string, sizeBytes: number): ListedFile => {
    const name = `s3://${Bucket}/${Key}`;
    const openSource = async (): Promise<ByteSource> => {
      const { Body } = await client.send(new GetObjectCommand({ Bucket, Key }));
      if (!(Body instanceof Readable)) throw new Error(`${name} came without a body.`);
      return { name, stream: Body, sizeBytes, fractionRead: () => undefined };
    };
    return { name, sizeBytes, openSource };
  };
  const files: ListedFile[] = [];
  try {
    for await (const { Contents = [] } of paginateListObjectsV2({ client }, { Bucket, Prefix })) {
      // The console makes an empty object for each folder.
      for (const { Key = '', Size = 0 } of Contents) if (!Key.endsWith('/')) files.push(fileOf(Key, Size));
      if (files[0]?.name === url) return files.slice(0, 1);
    }
  } catch (error) {
    throw isNamed(error, 'NoSuchBucket') ? new UserError(`There is no bucket ${Bucket}.`, { cause: error }) : error;
  }
  // `orders` must not bring `orders-backup` with it.
  const inFolder = files.filter(({ name }) => name.startsWith(`${url}/`));
  return (inFolder.length > 0 ? inFolder : files).filter(({ name }) => !name.slice(url.length - 1).includes('/.'));
}
