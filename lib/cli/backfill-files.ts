import { resolve } from 'node:path';
import type { ArchiveFile, FileSource } from '../cloud/backfill/from-files.js';
import { timeOf } from '../cloud/read/query.js';
import type { TableSettings } from '../core/properties/resources.js';
import type { Decoding } from '../core/records/decode.js';
import { FileWatch } from './file-watch.js';
import { copyContents, type ListedFile, listFiles } from './files/archive.js';
import { csvLineSkipper } from './files/csv-skipped-lines.js';
import { type FileOptions, withoutRepeats } from './files/open.js';
import { fileOptionsFor, fileOptionsOf, type ReadingOptions } from './input-file.js';
import { say } from './terminal.js';

export interface FileInputOptions extends ReadingOptions {
  readonly as?: string;
  readonly from?: string;
  readonly to?: string;
}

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
    return new FileInput(absolute, await listFiles(paths, table.connection.region), options);
  }

  files({ job, code, input }: Parameters<FileSource['files']>[0]): ArchiveFile[] {
    const decoding: Decoding = { input, code, format: job.formats[input] ?? { type: 'json' } };
    const options = fileOptionsFor(this.fileOptions, [job], decoding.format, code);
    // Only the sample is watched, as the warnings are of use only before anything is written.
    const watch = this.watch ? undefined : new FileWatch([job], decoding);
    this.watch ??= watch;
    const see = (bytes: Buffer): void => watch?.see(bytes);
    const newSkipper = (): ((line: Buffer) => boolean) => csvLineSkipper(decoding.format, code, this.fileOptions);
    return this.listed.map((file) => ({ ...file, newSkipper, open: () => copyContents(file, options, see) }));
  }

  /** For each sign that the job does not fit the records of the sample. */
  warnings(): string[] {
    return this.watch?.warnings() ?? [];
  }
}
