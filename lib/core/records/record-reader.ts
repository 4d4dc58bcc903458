import { type Parsed, parseLenientJson } from '../values/json.js';

/** What has differed between releases in how records become rows. */
export interface RecordReader {
  /**
   * Raise this in any release that can give a record other rows, values or times than the release before it did. It is
   * part of a definition's id, so a replay skips what an earlier reader applied. A batch that was left half applied is
   * finished by the reader that began it, so keep that one, and add a field here for what differs.
   */
  readonly version: number;
  /** If not, only gzip and KPL aggregates are opened. */
  readonly opensAllWrappers: boolean;
  /** Whether a payload of which nothing can be read gets one reject that says why. */
  readonly namesCommonCause: boolean;
  readonly findsJsonBehindPrefix: boolean;
  parseJson(text: string): Parsed;
}

export const READER: RecordReader = {
  version: 2,
  opensAllWrappers: true,
  namesCommonCause: true,
  findsJsonBehindPrefix: true,
  parseJson: parseLenientJson,
};
