import { startDynalite, startKinesalite } from '../../lib/cli/local/embedded.js';

export interface Embedded {
  readonly dynamodb: string;
  readonly kinesis: string;
  stop(): Promise<void>;
}

export async function startEmbedded(): Promise<Embedded> {
  const [dynamodb, kinesis] = await Promise.all([startDynalite(), startKinesalite()]);
  const stop = async (): Promise<void> => {
    await Promise.all([dynamodb.stop(), kinesis.stop()]);
  };
  return { dynamodb: dynamodb.endpoint, kinesis: kinesis.endpoint, stop };
}
