import { randomUUID } from 'node:crypto';
import { type FileHandle, open, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** A file to append to and read. Its name is removed at once, so that nothing is left behind even if the process is killed. */
export async function openTemporary(): Promise<FileHandle> {
  const path = join(tmpdir(), `windrow-${randomUUID()}`);
  const file = await open(path, 'ax+', 0o600);
  await unlink(path);
  return file;
}
