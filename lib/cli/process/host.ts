import type { Readable, Writable } from 'node:stream';

/** Standard output or standard error. Only a terminal has the optional fields. */
export interface OutputStream extends Writable {
  readonly isTTY?: boolean;
  readonly columns?: number;
  readonly rows?: number;
}

/** What a command takes from its surroundings. `process` is one such host, and a test supplies its own. */
export interface Host {
  readonly stdin: Readable;
  readonly stdout: OutputStream;
  readonly stderr: OutputStream;
  /**
   * The folder that relative paths start from.
   * @default - the process's working directory
   */
  readonly directory?: string;
}

let running: { readonly host: Host; exitCode: number } | undefined;

/** The host of the command that is running. */
export function host(): Host {
  return running?.host ?? process;
}

/** Sets the exit code without stopping the command. */
export function setExitCode(code: number): void {
  if (running) running.exitCode = code;
}

/** Runs a command and returns its exit code. A process has one working directory, so it runs one command at a time. */
export async function runOnHost(given: Host, command: () => Promise<void>): Promise<number> {
  if (running) throw new Error('Another command is still running in this process.');
  const originalDirectory = given.directory && process.cwd();
  if (given.directory) process.chdir(given.directory);
  running = { host: given, exitCode: 0 };
  try {
    await command();
    return running.exitCode;
  } finally {
    running = undefined;
    if (originalDirectory) process.chdir(originalDirectory);
  }
}
