import { EXIT } from './exit.js';
import { clearStatus } from './terminal.js';

let graceful: AbortController | undefined;

/** For a command that runs until it is stopped: the first Ctrl-C aborts the signal and lets the command finish. */
export function untilInterrupted(): AbortController {
  graceful = new AbortController();
  return graceful;
}

/**
 * Handles signals and closed pipes for the whole process. Exiting at once is safe: the embedded services end with the
 * process, and any write can be interrupted.
 */
export function handleInterrupts(): void {
  for (const signal of ['SIGINT', 'SIGTERM']) {
    process.on(signal, () => {
      if (graceful && !graceful.signal.aborted) return graceful.abort();
      clearStatus();
      process.exit(EXIT.interrupted);
    });
  }
  for (const stream of [process.stdout, process.stderr]) {
    stream.on('error', (error: NodeJS.ErrnoException) => {
      // EPIPE means that the reader has closed the pipe, as `head` does, which is not a failure.
      if (error.code !== 'EPIPE') throw error;
      if (stream === process.stdout) process.exit(EXIT.ok);
    });
  }
}
