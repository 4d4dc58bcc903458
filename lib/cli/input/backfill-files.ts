import { resolve } from 'node:path';
import { UNLIMITED } from '../../cloud/aws/budget.js';
import { withRetries } from '../../cloud/aws/retry.js';
import type { ArchiveFile, FileContents, FileSource } from '../../cloud/backfill/from-files.js';
import { FILE_SOURCE } from '../../cloud/backfill/sources.js';
import { BACKFILL_LANE } from '../../cloud/journal/cuts.js';
import { readHead } from '../../cloud/journal/heads.js';
import { timeOf } from '../../cloud/read/query.js';
import { formatOf } from '../../core/jobs/job.js';
import type { TableSettings } from '../../core/properties/resources.js';
import { UserError } from '../../core/support/errors.js';
import { type CopiedContents, copyContents, type ListedFile, listFiles } from '../files/archive.js';
import { csvLineSkipper } from '../files/csv-skipped-lines.js';
import { type FileOptions, withoutRepeats } from '../files/open.js';
import { say } from '../process/terminal.js';
import { FileWatch } from './file-watch.js';
import { fileOptionsFor, fileOptionsOf, type ReadingOptions } from './input-file.js';

export interface FileInputOptions extends ReadingOptions {
  readonly as?: string;
  readonly from?: string;
  readonly to?: string;
}

type Target = Parameters<FileSource['files']>[0];

/** The files of `backfill --input`. */
export class FileInput implements FileSource {
  readonly kind = 'files';
  readonly input: string | undefined;
  readonly fromMs: number | undefined;
  readonly toMs: number | undefined;
  private readonly fileOptions: FileOptions;
  private watch: FileWatch | undefined;

  private constructor(
    readonly paths: readonly string[],
    private readonly listed: readonly ListedFile[],
    options: FileInputOptions,
  ) {
    this.input = options.as;
    [this.fromMs, this.toMs] = [options.from, options.to].map((time) => (time === undefined ? time : timeOf(time, 0)));
    this.fileOptions = { ...fileOptionsOf(options), onNotice: withoutRepeats(say) };
  }

  static async list(paths: readonly string[], options: FileInputOptions, table: TableSettings): Promise<FileInput> {
    const absolute = paths.map((path) => (path.startsWith('s3://') ? path : resolve(path)));
    return new FileInput(absolute, await listFiles(paths, table.connection.region, say), options);
  }

  files(target: Target): ArchiveFile[] {
    const { job, code, input } = target;
    const format = formatOf(job, input);
    const options = fileOptionsFor(this.fileOptions, [job], format, code);
    // Only the sample is watched, as the warnings are of use only before anything is written.
    const watch = this.watch ? undefined : new FileWatch([job], input, code);
    this.watch ??= watch;
    const see = (bytes: Buffer): void => watch?.see(bytes);
    const newSkipper = (): ((line: Buffer) => boolean) => csvLineSkipper(format, code, this.fileOptions);
    const open = async (file: ListedFile): Promise<FileContents> =>
      unlessAddedPacked(await copyContents(file, options, see), target);
    return this.listed.map((file) => ({ ...file, newSkipper, open: () => open(file) }));
  }

  /** For each sign that the job does not fit the records of the sample. */
  warnings(): string[] {
    return this.watch?.warnings() ?? [];
  }
}

/** Some of the file's rows may have been counted, and nothing says which. */
async function unlessAddedPacked(contents: CopiedContents, { table, job }: Target): Promise<FileContents> {
  if (!contents.packedHash) return contents;
  const source = FILE_SOURCE + contents.packedHash;
  try {
    const { mark } = await withRetries(UNLIMITED, () => readHead({ table, job, lane: BACKFILL_LANE }, source));
    if (!mark) return contents;
    throw new UserError(
      'Release 0.2 added this Snappy file without unpacking it, and may have counted some of its rows. Leave it out, or backfill a job with a new name.',
    );
  } catch (error) {
    await contents.close();
    throw error;
  }
}
