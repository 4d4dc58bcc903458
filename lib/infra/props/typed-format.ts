/** How an input's records become rows. A job keeps the format that it began with. */
export interface FormatProps {
  /**
   * What a record holds.
   * @default 'json'
   */
  readonly type?: 'json' | 'csv' | 'text';
  /**
   * The names of a `csv` record's cells, in order.
   * @default - none
   */
  readonly columns?: readonly string[];
  /**
   * What stands between cells: one character, `tab` or `space`.
   * @default ','
   */
  readonly delimiter?: string;
  /**
   * What quotes a cell: one character, or `none`.
   * @default '"'
   */
  readonly quote?: string;
  /**
   * Whether `[…]` is one cell, as the time is in S3's and nginx's logs. The brackets are not part of its value.
   * @default false
   */
  readonly brackets?: boolean;
  /**
   * What becomes of a line with more cells than `columns` names.
   * @default 'reject'
   */
  readonly extraColumns?: 'reject' | 'ignore';
  /**
   * Columns that stay text, even if they look like numbers.
   * @default - none
   */
  readonly textColumns?: readonly string[];
  /**
   * A text that means no value, such as `-`.
   * @default - none
   */
  readonly null?: string;
  /**
   * `cloudwatch-logs` also unpacks a subscription's messages that are not compressed.
   * @default 'none'
   */
  readonly envelope?: 'cloudwatch-logs' | 'none';
}
