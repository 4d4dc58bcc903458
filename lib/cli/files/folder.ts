import { stat } from 'node:fs/promises';
import { UserError } from '../../core/support/errors.js';
import { flatten } from '../../core/support/iterate.js';
import { type ListedFile, listFiles } from './archive.js';
import { type FileOptions, type RecordFile, readRecordFile, withoutRepeats } from './open.js';

export async function isFolder(path: string): Promise<boolean> {
  return path !== '-' && (await stat(path).catch(() => undefined))?.isDirectory() === true;
}

/** Streams a folder's files as one, in order of their names. `adapt` is applied to each. The kind is that of the first. */
export async function openRecordFolder(
  path: string,
  given: FileOptions,
  adapt: (file: RecordFile) => RecordFile,
): Promise<RecordFile> {
  const options = { ...given, onNotice: withoutRepeats(given.onNotice) };
  const files = (await listFiles([path], undefined, options.onNotice)).filter(({ sizeBytes }) => sizeBytes > 0);
  const open = async (file: ListedFile): Promise<RecordFile> =>
    adapt(await readRecordFile(await file.openSource(), options));
  const allBytes = files.reduce((total, { sizeBytes }) => total + sizeBytes, 0);
  const first = files[0] && (await open(files[0]));
  let fractionRead = (): number => 0;

  async function* readAll(): AsyncGenerator<Buffer[]> {
    let readBytes = 0;
    for (const listed of files) {
      try {
        const file = listed === files[0] && first ? first : await open(listed);
        const before = readBytes;
        fractionRead = () => (before + (file.fractionRead() ?? 0) * listed.sizeBytes) / allBytes;
        yield* file.pages;
      } catch (cause) {
        if (!(cause instanceof UserError) || cause.message.startsWith(listed.name)) throw cause;
        throw new UserError(`${listed.name}: ${cause.message}`, { cause });
      }
      readBytes += listed.sizeBytes;
    }
  }
  const pages = readAll();
  return { kind: first?.kind ?? 'json', pages, records: flatten(pages), fractionRead: () => fractionRead() };
}
