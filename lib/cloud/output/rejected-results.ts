import { JOB_PREFIX } from '../../core/properties/groups.js';
import type { Output } from '../../core/properties/output.js';
import { resultToJson } from '../../core/results/result.js';
import { digest } from '../../core/support/hash.js';
import { withRetries } from '../aws/retry.js';
import type { Refusal } from '../aws/send-batches.js';
import { putReject } from '../store/rejects.js';
import { LOGGED_REJECTS, REJECT_LOG_MESSAGE } from '../telemetry/names.js';
import type { Notice } from './notice.js';
import type { Surroundings } from './surroundings.js';

/**
 * Stores a result that an output can never take as a reject of that output, so that it holds nothing up. A later version
 * of the same result takes its place.
 */
export async function rejectResult(
  output: Output,
  { job, result }: Notice,
  { kind, reason }: Refusal,
  { table, budget, tally, telemetry }: Surroundings,
): Promise<void> {
  const where = { shard: result.start ?? 'total', position: result.version };
  // Rows have no key, and each is a result of its own.
  const identity = JSON.stringify(job.rowColumns ? result.version : result.key);
  const reject = {
    id: `${job.name}#${where.shard}#${digest(identity).toString('hex', 0, 16)}`,
    header: {
      job: output.id,
      stream: JOB_PREFIX + job.name,
      ...where,
      arrival: new Date().toJSON(),
      partitionKey: null,
      faults: [{ row: 0, kind, reason }],
    },
    data: Buffer.from(resultToJson(result)).toString('base64'),
  };
  await withRetries(budget, () => putReject(table, { name: output.id, generation: 0 }, reject));
  if (tally.get('RowsRejected') < LOGGED_REJECTS)
    telemetry.warn(REJECT_LOG_MESSAGE, { job: output.id, kind, rows: 1, ...where });
  tally.reject(kind);
}
