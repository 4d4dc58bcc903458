import { isKafka, kafkaStream } from './shard.js';

/** The part of an input's settings that is used to match a stream to it. */
export type InputIdentity =
  | { readonly kind: 'kinesis'; readonly arn?: string; readonly name?: string }
  | { readonly kind: 'kafka'; readonly topic: string; readonly epoch: string };

/** The input that a stream's records belong to. An application with only one input takes the records of any stream. */
export function inputOfStream<I extends InputIdentity>(stream: string, inputs: readonly I[]): I | undefined {
  return inputs.length === 1 ? inputs[0] : inputNaming(stream, inputs);
}

/** `stream` is a shard's: an ARN, or a topic in any epoch. An ARN comes before a name, which two accounts can share. */
export function inputNaming<I extends InputIdentity>(stream: string, inputs: readonly I[]): I | undefined {
  if (isKafka(stream))
    return inputs.find((input) => input.kind === 'kafka' && stream.startsWith(kafkaStream(input.topic, '')));
  const name = stream.split(':stream/')[1];
  return (
    inputs.find((input) => input.kind === 'kinesis' && input.arn === stream) ??
    inputs.find((input) => input.kind === 'kinesis' && !input.arn && input.name === name)
  );
}
