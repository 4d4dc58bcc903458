/** Raised when an older release could misread what this one writes. */
export const FORMAT_VERSION = 3;

/** The generation of the job that wrote the item. */
export const GENERATION = '_g';

/** Epoch seconds, for DynamoDB's time to live. */
export const TTL_ATTRIBUTE = '_ttl';

/** Both indexes are sparse and keys-only. */
export const DUE_INDEX = {
  name: 'due',
  partitionKey: { name: '_dp', type: 'S' },
  sortKey: { name: '_due', type: 'N' },
} as const;

export const WINDOW_INDEX = {
  name: 'window',
  partitionKey: { name: '_wp', type: 'S' },
  sortKey: { name: 'pk', type: 'S' },
} as const;

export const INDEXES = [DUE_INDEX, WINDOW_INDEX] as const;

/** What would otherwise be one hot partition is spread over this many. */
export const BUCKETS = 16;
