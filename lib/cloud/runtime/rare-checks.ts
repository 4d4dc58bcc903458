import { UpdateItemCommand } from '@aws-sdk/client-dynamodb';
import type { StoredJob } from '../../core/jobs/job.js';
import { digest } from '../../core/support/hash.js';
import { jobItemAddress } from '../store/address.js';
import { GENERATION } from '../store/schema.js';
import { keyOf, type Table } from '../store/table.js';
import { numeric } from '../store/update.js';

/** A job's checks that only a rare row passes. They are stored so that a new container does not warn of them again. */

const PARTITION = '_rare';

function hashOf(id: string): string {
  return digest(id).toString('base64url', 0, 6);
}

export async function addRareChecks(table: Table, job: StoredJob, ids: readonly string[]): Promise<void> {
  const update = new UpdateItemCommand({
    TableName: table.name,
    Key: keyOf(jobItemAddress(PARTITION, job)),
    UpdateExpression: 'SET #g = :g ADD #checks :ids',
    ExpressionAttributeNames: { '#g': GENERATION, '#checks': '_checks' },
    ExpressionAttributeValues: { ':g': numeric(job.generation), ':ids': { SS: [...new Set(ids.map(hashOf))] } },
  });
  await table.client.send(update);
}

/** Those of `ids` that are stored. */
export async function rareChecksAmong(table: Table, job: StoredJob, ids: readonly string[]): Promise<Set<string>> {
  const stored = (await table.get(jobItemAddress(PARTITION, job)))?._checks?.SS ?? [];
  return new Set(ids.filter((id) => stored.includes(hashOf(id))));
}
