import type { Command } from 'commander';
import { endpointOf, isEmulator, isLoopback } from '../../cloud/aws/config.js';
import { createTable } from '../../cloud/store/setup.js';
import { openTable } from '../../cloud/store/table.js';
import { tableOutputsOf, usesJournal } from '../../core/properties/application.js';
import { UserError } from '../../core/support/errors.js';
import { loadApplication } from '../config/load.js';
import { addCommand, type PropertyOptions } from '../config/options.js';
import { clearJournalFolder, journalFolderOf } from '../local/journal-folder.js';
import { createOutputTable, createStream, streamsOf } from '../local/provision.js';
import { say } from '../process/terminal.js';

export function addSetup(program: Command): void {
  addCommand(
    program,
    'setup',
    'create the tables and the named streams on local endpoints',
    'setup --properties config/debug.yaml',
  ).action(setup);
}

async function setup(options: PropertyOptions): Promise<void> {
  const application = await loadApplication(options);
  const endpoint = endpointOf(application.table.connection, 'DYNAMODB');
  if (!isEmulator(endpoint)) {
    throw new UserError(
      'setup is for local endpoints, and OutputTable0 has no such aws.endpoint. On AWS, cdk deploy creates the table and streams.',
    );
  }
  const report = (what: string, created: boolean): void =>
    say(created ? `Created the ${what}.` : `The ${what} exists already.`);
  const table = openTable(application.table);
  const isNew = await createTable(table);
  report(`table ${table.name}`, isNew);
  if (usesJournal(application) && isLoopback(endpoint)) {
    const folder = journalFolderOf(application.table, endpoint);
    if (isNew) await clearJournalFolder(folder);
    say(`Local commands keep its journal in ${folder.path}.`);
  }

  for (const stream of streamsOf(application).filter(({ name }) => name)) {
    if (stream.arn) say(`Left the stream ${stream.name} alone, as it is given by ARN.`);
    else if (!isEmulator(endpointOf(stream.connection, 'KINESIS')))
      say(`Left the stream ${stream.name} alone, as ${stream.id} has no local aws.endpoint.`);
    else report(`stream ${stream.name}`, await createStream(stream));
  }
  for (const output of tableOutputsOf(application).filter(({ name }) => name)) {
    if (isEmulator(endpointOf(output.connection, 'DYNAMODB')))
      report(`table ${output.name}`, await createOutputTable(output, application));
    else say(`Left the table ${output.name} alone, as ${output.id} has no local aws.endpoint.`);
  }
}
