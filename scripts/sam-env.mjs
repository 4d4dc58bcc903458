// Prints the file for `sam local invoke --env-vars`: node scripts/sam-env.mjs [PROPERTIES_FILE]
import { isLoopback } from '../dist/lib/cloud/aws/config.js';
import { ENVIRONMENT } from '../dist/lib/cloud/runtime/environment.js';
import { readApplication } from '../dist/lib/core/properties/application.js';
import { readPropertiesFile } from '../dist/lib/core/properties/document.js';
import { isWindrowGroup, TABLE_GROUP } from '../dist/lib/core/properties/groups.js';
import { UserError } from '../dist/lib/core/support/errors.js';

/** By their names in docker-compose.yml. */
const SERVICES = { dynamodb: 'http://dynamodb:8000', kinesis: 'http://kinesis:4567' };

/** Inside SAM's container, loopback is the container itself. */
function seenFromContainer([id, pairs]) {
  if (!isWindrowGroup(id, pairs) || !isLoopback(pairs['aws.endpoint'])) return [id, pairs];
  const connector = id === TABLE_GROUP ? 'dynamodb' : (pairs.connector?.toLowerCase() ?? 'kinesis');
  return [id, { ...pairs, 'aws.endpoint': SERVICES[connector] ?? pairs['aws.endpoint'] }];
}

/**
 * Removes `flush` and `journal`, because SAM discards its container's files, and no later flush would find the segments.
 * Jobs then write each batch to the table, which gives the same results. It is not used if the journal is a folder.
 */
function withoutJournal([id, pairs]) {
  const { flush, journal, ...rest } = pairs;
  if (!isWindrowGroup(id, pairs)) return [id, pairs];
  if (flush) console.error(`${id} runs without flush under SAM, whose container keeps no files.`);
  return [id, rest];
}

function variablesOf(file) {
  const { groups, table } = readApplication(readPropertiesFile(file));
  if (!table.name || !table.connection.endpoint) {
    throw new UserError(`${file} needs ${TABLE_GROUP}/table.name and aws.endpoint, as config/debug.yaml has them.`);
  }
  const seen = Object.entries(groups).map(seenFromContainer);
  const local = table.journal?.type === 'folder' ? seen : seen.map(withoutJournal);
  return {
    [ENVIRONMENT.properties]: JSON.stringify(Object.fromEntries(local)),
    // The template's own values name what is deployed.
    [ENVIRONMENT.propertiesPath]: '',
    [ENVIRONMENT.table]: '',
    // The profile may ask for final windows where the template's did not.
    [ENVIRONMENT.emitter]: '',
  };
}

try {
  console.log(JSON.stringify({ Parameters: variablesOf(process.argv[2] ?? 'config/debug.yaml') }, null, 2));
} catch (error) {
  if (!(error instanceof UserError)) throw error;
  console.error(error.message);
  process.exitCode = 1;
}
