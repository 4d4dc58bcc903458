import type { Readable } from 'node:stream';
import type { Format } from '../../core/records/row.js';
import type { Quoting } from './quoted-lines.js';

export type FileKind = 'json' | 'table' | 'text';

export interface FileOptions {
  /** `--input-format`. By default it is detected from the content, the extension and `fields`. */
  readonly kind?: FileKind;
  /** `--encoding`. A byte-order mark overrides it. */
  readonly encoding?: string;
  /** `--delimiter`. `tab` and `\t` both name a tab, and `space` a space. */
  readonly delimiter?: string;
  /** `--decimal`. */
  readonly decimal?: '.' | ',';
  /** Words in the jobs' expressions, not all of them fields. They help to find a header and to tell a table from text. */
  readonly fields?: readonly string[];
  /** If the file then starts with a CloudWatch Logs message, it is JSON, whatever `kind` says of the events inside. */
  readonly mayHoldLogMessages?: boolean;
  /** The format of the log events, unless custom code decodes them. If it is set, a log group's export is read too. */
  readonly logFormat?: Format;
  /** For text whose lines are rows of a table. A line break inside quotes then does not end the record. */
  readonly quoting?: Quoting;
  /** Called with a message for anything that was assumed or skipped. */
  readonly onNotice?: (message: string) => void;
  /**
   * Supplies the stream for the path `-`.
   * @default - the process's standard input
   */
  readonly openStdin?: () => Readable;
}
