import type { GroupReader } from './group-reader.js';

export type Credentials =
  | { readonly type: 'default' }
  | { readonly type: 'basic'; readonly accessKeyId: string; readonly secretAccessKey: string }
  | { readonly type: 'profile'; readonly name: string | undefined; readonly path: string | undefined }
  | {
      readonly type: 'role';
      readonly roleArn: string;
      readonly sessionName: string;
      readonly externalId: string | undefined;
    };

/** A group's `aws.*` keys. What is left out comes from the environment, as for any SDK client. */
export interface Connection {
  readonly region?: string;
  readonly endpoint?: string;
  readonly credentials: Credentials;
}

const PROVIDER = 'aws.credentials.provider';
export const ACCESS_KEY: string = `${PROVIDER}.basic.accesskeyid`;
const SECRET_KEY = `${PROVIDER}.basic.secretkey`;
const ROLE_ARN = `${PROVIDER}.role.arn`;

/** `ownRegion` is the one in the ARN or URL of the group's resource, and wins over `aws.region`. */
export function readConnection(group: GroupReader, ownRegion: string | undefined): Connection {
  const region = group.matching('aws.region', /^[a-z][a-z\d-]*$/, 'a Region such as eu-west-1');
  if (region && ownRegion && region !== ownRegion)
    group.warn('aws.region', `the ARN or URL is in ${ownRegion}, which is used instead`);
  const parseUrl = (text: string): string | undefined =>
    /^https?:\/\//.test(text) && URL.canParse(text) ? text : undefined;
  const endpoint = group.read('aws.endpoint', parseUrl, 'a URL such as http://localhost:4567');
  return { region: ownRegion ?? region, endpoint, credentials: readCredentials(group) };
}

function readCredentials(group: GroupReader): Credentials {
  const flinkOnly = ['SYS_PROP', 'CUSTOM'] as const;
  const provider = group.oneOf(PROVIDER, [
    'AUTO',
    'BASIC',
    'PROFILE',
    'ASSUME_ROLE',
    'ENV_VAR',
    'WEB_IDENTITY_TOKEN',
    ...flinkOnly,
  ]);
  const accessKeyId = group.text(ACCESS_KEY);
  const secretAccessKey = group.text(SECRET_KEY);
  const profile = { name: group.text(`${PROVIDER}.profile.name`), path: group.text(`${PROVIDER}.profile.path`) };
  const roleArn = group.matching(ROLE_ARN, /^arn:[\w-]+:iam::\d{12}:role\/.+$/, 'arn:aws:iam::<account>:role/<name>');
  const sessionName = group.matching(
    `${PROVIDER}.role.sessionName`,
    /^[\w+=,.@-]{2,64}$/,
    '2 to 64 letters, digits or +=,.@_-',
  );
  const externalId = group.text(`${PROVIDER}.role.externalId`);

  if (provider === 'ASSUME_ROLE') {
    if (!group.text(ROLE_ARN)) group.fault(ROLE_ARN, 'ASSUME_ROLE needs the ARN of the role to assume');
    return { type: 'role', roleArn: roleArn ?? '', sessionName: sessionName ?? 'windrow', externalId };
  }
  if (roleArn) group.warn(ROLE_ARN, `it is used only when ${PROVIDER} is ASSUME_ROLE`);
  if (provider === 'PROFILE') return { type: 'profile', ...profile };
  if (flinkOnly.some((name) => name === provider))
    group.warn(PROVIDER, 'that is for Java; the default credentials are used');
  // As in Flink, AUTO takes keys that are given.
  if (accessKeyId && secretAccessKey && provider !== 'ENV_VAR') return { type: 'basic', accessKeyId, secretAccessKey };
  if (provider === 'BASIC')
    group.warn(accessKeyId ? SECRET_KEY : ACCESS_KEY, 'BASIC needs both keys; the default credentials are used');
  return { type: 'default' };
}
