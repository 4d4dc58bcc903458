import { createHash, type Hash } from 'node:crypto';
import { readdir, realpath, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { FileContents } from '../../cloud/backfill/from-files.js';
import { UserError } from '../../core/support/errors.js';
import { type FileOptions, readRecordFile } from './open.js';
import { type ByteSource, openSource, unpack } from './source.js';
import { Spool } from './spool.js';

/** A file or an object, before it is opened. */
export interface ListedFile {
  readonly name: string;
  readonly sizeBytes: number;
  openSource(): Promise<ByteSource>;
}

export interface CopiedContents extends FileContents {
  /** For a Snappy file, the hash that release 0.2 knew it by. That release did not unpack it, but could count its plain lines. */
  readonly packedHash: string | undefined;
}

const HASH_BYTES = 16;
/** What a DynamoDB export puts beside its data. */
const DYNAMODB_FILE = /^(?:manifest-(?:summary|files)\.(?:json|md5|checksum)|_started)$/;
const DYNAMODB_MANIFESTS = ['manifest-summary.json', 'manifest-files.json'];
/** CloudWatch Logs writes this before an export, to see whether it may. */
const LOGS_WRITE_TEST = 'aws-logs-write-test';

/** Every file that the paths name: files, folders with all that is in them, and `s3://` prefixes. */
export async function listFiles(
  paths: readonly string[],
  region: string | undefined,
  onNotice: FileOptions['onNotice'],
): Promise<ListedFile[]> {
  const lists: ListedFile[][] = [];
  for (const path of paths) {
    if (path === '-') throw new UserError('backfill reads its input twice, so save standard input to a file first.');
    // Loaded here, so that no other command pays for loading the S3 client.
    const files = path.startsWith('s3://')
      ? await (await import('./s3-objects.js')).listObjects(path, region)
      : await listLocal(path, []);
    if (files.length === 0) throw new UserError(`${path} holds no files.`);
    lists.push(files);
  }
  return withoutManifests(lists.flat(), onNotice);
}

/** Hidden files, such as `.DS_Store`, are left out unless they are named. `above` stops a link that leads in a circle. */
async function listLocal(path: string, above: readonly string[]): Promise<ListedFile[]> {
  const stats = await stat(path).catch((cause: NodeJS.ErrnoException) => {
    throw cause.code === 'ENOENT' ? new UserError(`${path} does not exist.`, { cause }) : cause;
  });
  if (stats.isFile()) return [{ name: path, sizeBytes: stats.size, openSource: () => openSource(path) }];
  if (!stats.isDirectory())
    throw new UserError(`${path} is not a file. backfill reads its input twice, so save it to one.`);
  const real = await realpath(path);
  if (above.includes(real)) return [];
  const lists: ListedFile[][] = [];
  for (const name of (await readdir(path)).sort())
    if (!name.startsWith('.')) lists.push(await listLocal(join(path, name), [...above, real]));
  return lists.flat();
}

/** Leaves out the files that describe an export and hold none of its rows. A lone file with a manifest's name stays. */
function withoutManifests(files: readonly ListedFile[], onNotice: FileOptions['onNotice']): ListedFile[] {
  const names = new Set(files.map(({ name }) => name));
  const skipped = new Set<string>();
  const kept = files.filter(({ name }) => {
    const base = name.split(/[\\/]/).at(-1) ?? name;
    const folder = name.slice(0, name.length - base.length);
    const isManifest = DYNAMODB_FILE.test(base) && DYNAMODB_MANIFESTS.every((other) => names.has(folder + other));
    if (!isManifest && base !== LOGS_WRITE_TEST) return true;
    skipped.add(base);
    return false;
  });
  if (skipped.size > 0) onNotice?.(`Left out what an export writes beside its data: ${[...skipped].join(', ')}.`);
  return kept;
}

/** Records are read from a copy, so that they are those of the hash even if the file changes meanwhile. */
export async function copyContents(
  { name, openSource: openOriginal }: ListedFile,
  options: FileOptions,
  onRecord: (bytes: Buffer) => void,
): Promise<CopiedContents> {
  const original = await openOriginal();
  const [hash, spool] = [createHash('sha256'), new Spool()];
  let packed: Hash | undefined;
  const onSnappy = (chunk: Buffer): void => {
    packed = (packed ?? createHash('sha256')).update(chunk);
  };
  try {
    for await (const chunk of (await unpack(original, onSnappy)).chunks) {
      hash.update(chunk);
      await spool.write(chunk);
    }
  } catch (error) {
    original.stream.destroy();
    await spool.close();
    throw error;
  }
  async function* records(): AsyncGenerator<Buffer> {
    const copy = { name, stream: spool.read(), sizeBytes: spool.sizeBytes, fractionRead: () => undefined };
    for await (const bytes of (await readRecordFile(copy, options)).records) {
      onRecord(bytes);
      yield bytes;
    }
  }
  return { hash: shortened(hash), packedHash: packed && shortened(packed), records, close: () => spool.close() };
}

function shortened(hash: Hash): string {
  return hash.digest().toString('base64url', 0, HASH_BYTES);
}
