import { type ArnComponents, Stack, Token } from 'aws-cdk-lib';
import { type IKey, Key } from 'aws-cdk-lib/aws-kms';
import type { Construct } from 'constructs';
import { isLoopback } from '../../cloud/aws/config.js';
import type { Connection } from '../../core/properties/connection.js';
import { PropertiesError } from '../../core/properties/faults.js';
import type { PropertyMap } from '../../core/properties/groups.js';
import type { ResourceSettings } from '../../core/properties/resources.js';
import { warn } from '../notes.js';

/** A stream or table, once the stack has created or found it. */
export interface Located<Resource, Settings extends ResourceSettings> {
  readonly settings: Settings;
  readonly resource: Resource;
  /** Whether this stack creates it. */
  readonly created: boolean;
  /** The customer key that it is encrypted with. */
  readonly key: IKey | undefined;
  /** Its property group as deployed, with the resolved name or ARN added. */
  readonly pairs: PropertyMap;
}

type ResourceKind = 'stream' | 'table';

/** False where either is known only at deploy. */
export function knownToDiffer(a: string, b: string): boolean {
  return !Token.isUnresolved(a) && !Token.isUnresolved(b) && a !== b;
}

/** A Region that is set for a local emulator is ignored. */
function regionOf(scope: Construct, connection: Connection): string {
  return (isLoopback(connection.endpoint) ? undefined : connection.region) ?? Stack.of(scope).region;
}

export function existingArn(scope: Construct, kind: ResourceKind, { arn, name, connection }: ResourceSettings): string {
  const service = kind === 'stream' ? 'kinesis' : 'dynamodb';
  return arn ?? arnIn(scope, connection, { service, resource: kind, resourceName: name });
}

/** A resource that is given by name is in the assumed role's account, if there is a role. */
export function arnIn(scope: Construct, connection: Connection, parts: ArnComponents): string {
  const { credentials } = connection;
  const account = credentials.type === 'role' ? credentials.roleArn.split(':')[4] : undefined;
  return Stack.of(scope).formatArn({ region: regionOf(scope, connection), account, ...parts });
}

export function namedKey(scope: Construct, { keyArn }: ResourceSettings): IKey | undefined {
  return keyArn === undefined ? undefined : Key.fromKeyArn(scope, 'Key', keyArn);
}

/** A stack creates resources only in its own account and Region, so a group that points elsewhere is a mistake. */
export function checkCreatable(scope: Construct, kind: ResourceKind, settings: ResourceSettings): void {
  const [group, here, region] = [settings.id, Stack.of(scope).region, regionOf(scope, settings.connection)];
  const otherwise = `to use a ${kind} that exists, give ${kind}.arn, or set ${kind}.create to false`;
  if (knownToDiffer(region, here)) {
    const advice = `the stack would create this ${kind} in ${here}; deploy to ${region}, remove this key, or, ${otherwise}`;
    throw new PropertiesError([{ group, key: 'aws.region', value: region, advice }]);
  }
  if (settings.connection.credentials.type === 'role') {
    const advice = `the stack creates this ${kind} in its own account, whichever role is assumed; ${otherwise}`;
    warn(scope, 'created-with-role', { group, advice });
  }
}

export function refuseNamedTwice(prop: string, kind: ResourceKind, { id, arn, name }: ResourceSettings): void {
  if (name === undefined) return;
  const advice = `the construct's ${prop} prop gives this ${kind} too; keep one of them`;
  throw new PropertiesError([{ group: id, key: `${kind}.${arn ? 'arn' : 'name'}`, value: arn ?? name, advice }]);
}
