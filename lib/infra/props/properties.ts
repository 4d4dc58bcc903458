import type { Construct } from 'constructs';
import { isLoopback } from '../../cloud/aws/config.js';
import type { Application } from '../../core/properties/application.js';
import { ACCESS_KEY } from '../../core/properties/connection.js';
import { type Properties, readProperties, withScript } from '../../core/properties/document.js';
import { type Fault, mappingFaults, PropertiesError } from '../../core/properties/faults.js';
import {
  filterPairs,
  isSecretKey,
  mergeGroups,
  OUTPUT_PREFIX,
  type PropertyGroups,
} from '../../core/properties/groups.js';
import { foreignConnectorFaults } from '../../core/properties/script/foreign.js';
import { stripesWarnings } from '../../core/properties/stripes.js';
import { UserError } from '../../core/support/errors.js';
import { warn } from '../notes.js';
import type { WindrowProps } from './props.js';
import { readApplicationWithTokens } from './tokens.js';
import { groupsOfProps, withProp } from './typed-props.js';

/** Reads and checks the properties. The result's groups hold no secret, and so may go in a template. */
export function loadApplication(scope: Construct, props: WindrowProps): Application {
  const file: Properties = props.propertiesFile === undefined ? { groups: {} } : readProperties(props.propertiesFile);
  const given = withScript(props.properties ?? {}, '.');
  const script = given.script ?? file.script;
  const locate = (fault: Fault): Fault => script?.locate(fault) ?? fault;
  const application = mappingFaults(locate, () => {
    const read = readApplicationWithTokens([file.groups, given.groups, groupsOfProps(props)].reduce(mergeGroups));
    refuseForeignConnectors(read.groups, props);
    refuseSecrets(read.groups);
    return read;
  });
  refuseOutputsWithoutTarget(application, props);
  for (const warning of [...application.warnings, ...localOnlyWarnings(application)])
    if (!props.stream || !application.misplacedInputs.includes(warning))
      warn(scope, 'properties', locate(withProp(warning, props)));
  for (const advice of stripesWarnings(application)) warn(scope, 'stripes', advice);
  return { ...application, groups: filterPairs(application.groups, (key) => key !== ACCESS_KEY && !isSecretKey(key)) };
}

function refuseForeignConnectors(groups: PropertyGroups, { stream }: WindrowProps): void {
  const faults = foreignConnectorFaults(groups).filter(({ group }) => !stream || group !== 'InputStream0');
  if (faults.length > 0) throw new PropertiesError(faults);
}

/** With no connector, its group would be taken for the user's own. */
function refuseOutputsWithoutTarget(application: Application, { outputs = {} }: WindrowProps): void {
  const name = Object.keys(outputs).find((each) => !application.outputs.some(({ id }) => id === OUTPUT_PREFIX + each));
  if (name === undefined) return;
  throw new UserError(
    `outputs.${name} needs a table, stream, queue, topic, eventBus or deliveryStream, or a connector.`,
  );
}

/** Credentials in a group with a loopback endpoint are dummies for an emulator. Any others may be real. */
function refuseSecrets(groups: PropertyGroups): void {
  const advice =
    'a secret must not go in a template or in SSM; remove it, and use ASSUME_ROLE, the role of the function, ' +
    'or the ARN of a Secrets Manager secret';
  const faults = Object.entries(groups)
    .filter(([, pairs]) => !isLoopback(pairs['aws.endpoint']))
    .flatMap(([group, pairs]) => Object.entries(pairs).map(([key, value]) => ({ group, key, value, advice })))
    .filter(({ key, value }) => isSecretKey(key) && value !== '');
  if (faults.length > 0) throw new PropertiesError(faults);
}

/** Settings that work on a developer's machine, and not in a deployed function. */
function localOnlyWarnings({ groups }: Application): Fault[] {
  return Object.entries(groups).flatMap(([group, pairs]) => {
    const about = (key: string, advice: string): Fault[] => [{ group, key, value: pairs[key], advice }];
    if (isLoopback(pairs['aws.endpoint'])) {
      return about(
        'aws.endpoint',
        'a deployed function cannot reach it, and its access keys are left out of the stack',
      );
    }
    if (pairs['aws.credentials.provider']?.toUpperCase() === 'PROFILE') {
      return about('aws.credentials.provider', 'a deployed function has no profiles; use ASSUME_ROLE, or remove it');
    }
    return [];
  });
}
