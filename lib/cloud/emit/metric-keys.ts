import { UpdateItemCommand } from '@aws-sdk/client-dynamodb';
import type { StoredJob } from '../../core/jobs/job.js';
import { digest } from '../../core/support/hash.js';
import { type Address, keyOf, succeeds, type Table } from '../store/table.js';
import { numeric } from '../store/update.js';

/** The keys of a job that may have CloudWatch metrics: the first to come, so that every container agrees. */
export class MetricKeys {
  private admitted: Promise<Set<string>> | undefined;
  private readonly address: Address;

  constructor(
    private readonly table: Table,
    private readonly job: StoredJob,
  ) {
    this.address = { pk: '_metrics', sk: String(job.generation) };
  }

  async admit(label: string): Promise<boolean> {
    const { table, job } = this;
    this.admitted ??= table.get(this.address).then((item) => new Set(item?._keys?.SS));
    const admitted = await this.admitted;
    const id = digest(label).toString('base64url', 0, 9);
    if (admitted.has(id)) return true;
    if (admitted.size >= job.maxMetricKeys) return false;

    const add = new UpdateItemCommand({
      TableName: table.name,
      Key: keyOf(this.address),
      UpdateExpression: 'ADD #keys :ids',
      ConditionExpression: 'attribute_not_exists(#keys) OR size(#keys) < :most OR contains(#keys, :id)',
      ExpressionAttributeNames: { '#keys': '_keys' },
      ExpressionAttributeValues: { ':ids': { SS: [id] }, ':id': { S: id }, ':most': numeric(job.maxMetricKeys) },
    });
    const added = await succeeds(table.client.send(add));
    if (added) admitted.add(id);
    else this.admitted = undefined;
    return added;
  }
}
