import type { S3ClientConfig } from '@aws-sdk/client-s3';
import { NodeHttpHandler } from '@smithy/node-http-handler';
import pLimit from 'p-limit';
import type { Connection } from '../../core/properties/connection.js';

/** Requests in flight for one client. */
export const CONCURRENCY = 64;

const CONNECT_TIMEOUT_MS = 3000;
const IDLE_TIMEOUT_MS = 5000;
const DUMMY_KEYS = { accessKeyId: 'local', secretAccessKey: 'local' };

/** As the SDK's `AWS_ENDPOINT_URL_…` variables name them. */
export type Service =
  'DYNAMODB' | 'KINESIS' | 'S3' | 'SSM' | 'CLOUDFORMATION' | 'LAMBDA' | 'SQS' | 'SNS' | 'EVENTBRIDGE' | 'FIREHOSE';

interface Keys {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
}

export interface ClientConfig {
  /** Whether the endpoint is on this machine. */
  readonly local: boolean;
  readonly region: string | undefined;
  readonly endpoint: string | undefined;
  readonly credentials: Keys | (() => Promise<Keys>) | undefined;
  readonly requestHandler: NodeHttpHandler;
}

/** The SDK's timeout for connecting also runs while a request waits for a free socket, so a burst would time itself out. */
class QueuedHandler extends NodeHttpHandler {
  private readonly inTurn = pLimit(CONCURRENCY);

  override handle(...request: Parameters<NodeHttpHandler['handle']>): ReturnType<NodeHttpHandler['handle']> {
    return this.inTurn(() => super.handle(...request));
  }
}

/** Where a client will connect, if not to AWS. */
export function endpointOf(connection: Connection, service: Service): string | undefined {
  return connection.endpoint || process.env[`AWS_ENDPOINT_URL_${service}`] || process.env.AWS_ENDPOINT_URL || undefined;
}

export function isLoopback(endpoint: string | undefined): boolean {
  return URL.canParse(endpoint ?? '') && /^(localhost|127(\.\d+){3}|\[::1\])$/.test(new URL(endpoint ?? '').hostname);
}

/** Whether an endpoint is set, and is not one of AWS's own. */
export function isEmulator(endpoint: string | undefined): boolean {
  return endpoint !== undefined && !/\.(amazonaws\.com(\.cn)?|api\.aws)\b/.test(endpoint);
}

export function clientConfig(connection: Connection, service: Service): ClientConfig {
  // An emulator on this machine takes any Region and keys, so nobody has to set them up.
  const local = isLoopback(endpointOf(connection, service));
  const region = connection.region ?? (local ? process.env.AWS_REGION || 'us-east-1' : undefined);
  const agent = { keepAlive: true, maxSockets: CONCURRENCY };
  return {
    local,
    region,
    endpoint: connection.endpoint,
    credentials:
      credentialsOf(connection, region) ?? (local && !process.env.AWS_ACCESS_KEY_ID ? DUMMY_KEYS : undefined),
    // HTTP/1.1, which kinesalite needs; and timeouts, which the SDK has none of by default.
    requestHandler: new QueuedHandler({
      connectionTimeout: CONNECT_TIMEOUT_MS,
      socketTimeout: IDLE_TIMEOUT_MS,
      httpAgent: agent,
      httpsAgent: agent,
    }),
  };
}

/** For a bucket, which is reached with the default credentials. A table's endpoint and role are for DynamoDB alone. */
export function s3Config(region: string | undefined): S3ClientConfig {
  const connection: Connection = { region, credentials: { type: 'default' } };
  return {
    ...clientConfig(connection, 'S3'),
    // An emulator has no host name for each bucket.
    forcePathStyle: endpointOf(connection, 'S3') !== undefined,
    // A bucket that is given may be in any Region.
    followRegionRedirects: true,
  };
}

/** The client keeps what a provider returns, and asks again shortly before it expires. */
function credentialsOf({ credentials }: Connection, region: string | undefined): ClientConfig['credentials'] {
  switch (credentials.type) {
    case 'basic':
      return { accessKeyId: credentials.accessKeyId, secretAccessKey: credentials.secretAccessKey };
    case 'profile':
      return async () => (await import('./providers.js')).fromProfile(credentials.name, credentials.path);
    case 'role':
      return async () => (await import('./providers.js')).fromRole(credentials, region);
    default:
      return undefined;
  }
}
