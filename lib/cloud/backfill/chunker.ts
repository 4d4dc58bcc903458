import type { StreamRecord } from '../../core/records/shard.js';
import type { PlacedRecord, RecordPlacer } from './record-placer.js';
import type { Room } from './room.js';

const CHUNK_ROWS = 50_000;
const CHUNK_CHARACTERS = 8 * 1024 * 1024;

/** Places one source's records, and appends them whenever they are enough for a segment. */
export class Chunker {
  private records: PlacedRecord[] = [];
  private rows = 0;
  private characters = 0;

  constructor(
    private readonly placer: RecordPlacer,
    private readonly room: Room,
    private readonly append: (chunk: readonly PlacedRecord[], isLast: boolean) => Promise<void>,
  ) {}

  /** Gives whether it appended a chunk. */
  add(record: StreamRecord): Promise<boolean> {
    return this.room.enter(() => {
      const placed = this.placer.place(record);
      this.records.push(placed);
      this.rows += Math.max(placed.rowCount, 1);
      this.characters += placed.characters;
      return (this.rows >= CHUNK_ROWS || this.characters >= CHUNK_CHARACTERS) && this.end(false).then(() => true);
    });
  }

  /** Appends what it has, even if that is nothing. */
  end(isLast: boolean): Promise<void> {
    const { records, characters } = this;
    [this.records, this.rows, this.characters] = [[], 0, 0];
    return this.room.hold(characters, this.append(records, isLast));
  }
}
