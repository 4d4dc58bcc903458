import fc from 'fast-check';
import { DateTime } from 'luxon';
import { expect, test } from 'vitest';
import { findZone } from '../../lib/core/time/zone.js';
import { tumblingEvery } from '../../lib/core/windows/kinds/tumbling.js';
import { paneEndOf, paneStartOf, paneStartOfRow, wallSpanOf } from '../../lib/core/windows/windowing.js';
import { check } from '../support/property.js';

const MINUTE_MS = 60_000;
/** Lord Howe moves by half an hour, Havana at midnight, and Samoa skipped a day. */
const CHANGES = [
  ['Europe/Berlin', '2026-03-29T01:00Z'],
  ['Europe/Berlin', '2026-10-25T01:00Z'],
  ['Australia/Lord_Howe', '2026-04-04T15:00Z'],
  ['America/Havana', '2026-11-01T05:00Z'],
  ['Pacific/Apia', '2011-12-30T10:00Z'],
  ['Asia/Kolkata', '2026-01-05T00:00Z'],
];

test("a row's window is the one that its wall clock shows, and ends after the row", async () => {
  const minutes = fc.oneof(fc.integer({ min: -150, max: 150 }), fc.integer({ min: -4000, max: 4000 }));
  await check(
    fc.property(
      fc.constantFrom(...CHANGES),
      fc.constantFrom(1, 10, 45, 60, 120, 240, 420),
      minutes,
      ([name, change], size, after) => {
        const [zone, sizeMs, timeMs] = [findZone(name), size * MINUTE_MS, Date.parse(change) + after * MINUTE_MS];
        const windowing = tumblingEvery({ count: sizeMs, unit: 'ms' }, { offsetMs: 0, zone });
        const wallMs = timeMs + DateTime.fromMillis(timeMs, { zone: name }).offset * MINUTE_MS;
        const startMs = paneStartOfRow(windowing, timeMs);
        const span = { startMs, endMs: paneEndOf(windowing, startMs) };

        const expectedMs = Math.floor(wallMs / sizeMs) * sizeMs;
        expect(wallSpanOf(windowing, span, zone)).toEqual({ startMs: expectedMs, endMs: expectedMs + sizeMs });
        expect(span.endMs).toBeGreaterThan(timeMs);
        // The watermark goes by these, so they have to follow real time.
        expect(paneStartOf(windowing, timeMs)).toBeLessThanOrEqual(timeMs);
        expect(paneEndOf(windowing, timeMs)).toBeGreaterThan(timeMs);
      },
    ),
    3000,
  );
});
