import type { Command } from 'commander';
import { openStream } from '../../cloud/aws/kinesis.js';
import { chooseStream, loadApplication } from '../config/load.js';
import { addCommand, type PropertyOptions, positiveNumber } from '../config/options.js';
import { type InputFileOptions, openInputFile, withInputFileOptions } from '../input/input-file.js';
import { paced, produce } from '../local/producer.js';
import { EXIT } from '../process/exit.js';
import { setExitCode } from '../process/host.js';
import { counted, say, showProgress, warn } from '../process/terminal.js';

interface SendOptions extends PropertyOptions, InputFileOptions {
  readonly rate?: number;
}

export function addSend(program: Command): void {
  const command = addCommand(
    program,
    'send <file>',
    "put a file's records on an input stream; - is standard input",
    'send ticks.csv --stack Windrow',
  ).option('--rate <records>', 'records a second (default: as fast as the stream takes them)', positiveNumber);
  withInputFileOptions(command).action(send);
}

async function send(path: string, options: SendOptions): Promise<void> {
  const application = await loadApplication(options);
  const stream = openStream(chooseStream(application, options.to));
  const file = await openInputFile(path, application, options);
  if (file.application !== application)
    warn(`The file is text, and ${file.inputId} reads JSON; set its format to text, or every record will be rejected.`);
  let sent = 0;
  let unconfirmed = 0;
  try {
    for await (const page of paced(file.records, options.rate)) {
      unconfirmed = page.length;
      await produce(stream, page, async ({ number, data }) => {
        warn(`Record ${number} was not sent: its ${data.length} bytes are more than the stream takes.`);
        setExitCode(EXIT.failed);
        unconfirmed--;
      });
      sent += unconfirmed;
      unconfirmed = 0;
      showProgress(sent, file.fractionRead());
    }
  } finally {
    // Report this after a failure too, because any record that the user sends again will be counted again.
    say(
      `Sent ${counted(sent, 'record')} to ${stream.address.StreamName}${unconfirmed > 0 ? `, and perhaps some of the next ${unconfirmed}` : ''}.`,
    );
  }
}
