import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../core/support/errors.js';
import { isTransient } from '../aws/retry.js';
import { type DeployTask, runTask, type TaskOutcome } from './deploy-tasks.js';

/** The fields of CloudFormation's request that are used here. */
export interface ResourceRequest {
  readonly RequestType: 'Create' | 'Update' | 'Delete';
  readonly ResponseURL: string;
  readonly StackId: string;
  readonly RequestId: string;
  readonly LogicalResourceId: string;
  readonly PhysicalResourceId?: string;
  readonly ResourceProperties: DeployTask;
  readonly OldResourceProperties?: DeployTask;
}

/** The delays add up to half a minute, which is how long a new IAM grant can take to apply. */
const RETRY_DELAYS_MS = [250, 1000, 2000, 4000, 8000, 15_000];
/** CloudFormation limits the whole response to 4,096 bytes. */
const MAX_REASON_LENGTH = 1000;
const RESPONSE_TIMEOUT_MS = 5000;

/** Responds on failure too: CloudFormation would otherwise wait out its timeout, and show no reason. */
export async function handleResourceRequest(request: ResourceRequest): Promise<void> {
  const { StackId, RequestId, LogicalResourceId, PhysicalResourceId = LogicalResourceId } = request;
  const result = await withBackoff(() => outcomeOf(request), isRetryable).then(
    ({ id, attributes }) => ({ Status: 'SUCCESS', PhysicalResourceId: id, Data: attributes }),
    (error: unknown) => ({
      Status: 'FAILED',
      PhysicalResourceId,
      Reason: messageOf(error).slice(0, MAX_REASON_LENGTH),
    }),
  );
  const responseJson = JSON.stringify({ StackId, RequestId, LogicalResourceId, ...result });
  await withBackoff(
    () => sendResponse(request.ResponseURL, responseJson),
    () => true,
  );
}

async function outcomeOf(request: ResourceRequest): Promise<TaskOutcome> {
  const { PhysicalResourceId: id = '', OldResourceProperties: task } = request;
  // The pinned start time stays in the table, so that a stack which is deployed again starts no later than this one.
  if (request.RequestType === 'Delete') return { id };
  return runTask(request.ResourceProperties, task && { task, id });
}

function isRetryable(error: unknown): boolean {
  return isTransient(error) || (error instanceof Error && /^(AccessDenied|AuthorizationError)/.test(error.name));
}

async function withBackoff<T>(call: () => Promise<T>, shouldRetry: (error: unknown) => boolean): Promise<T> {
  for (const delayMs of RETRY_DELAYS_MS) {
    try {
      return await call();
    } catch (error) {
      if (!shouldRetry(error)) throw error;
      await sleep(delayMs);
    }
  }
  return call();
}

async function sendResponse(url: string, json: string): Promise<void> {
  // The URL is signed for no content type, and fetch would add one to a body of text.
  const body = new TextEncoder().encode(json);
  const response = await fetch(url, { method: 'PUT', body, signal: AbortSignal.timeout(RESPONSE_TIMEOUT_MS) });
  if (!response.ok) throw new Error(`CloudFormation's response URL answered ${response.status}`);
}
