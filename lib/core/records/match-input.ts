import { isKafka, kafkaStream } from './shard.js';

/** The part of an input's settings that is used to match a stream to it. */
export type InputIdentity =
  | { readonly kind: 'kinesis'; readonly arn?: string; readonly name?: string }
  | { readonly kind: 'kafka'; readonly topic: string; readonly epoch: string };

/** The input that a stream's records belong to. An application with only one input takes the records of any stream. */
export function inputForStream<I extends InputIdentity>(stream: string, inputs: readonly I[]): I | undefined {
  return inputs.length === 1 ? inputs[0] : inputMatchingStream(stream, inputs);
}

/** `stream` is a `Shard.stream`. A match by ARN wins over a match by name, because two accounts can use one name. */
export function inputMatchingStream<I extends InputIdentity>(stream: string, inputs: readonly I[]): I | undefined {
  if (isKafka(stream))
    return inputs.find((input) => input.kind === 'kafka' && stream.startsWith(kafkaStream(input.topic, '')));
  const name = stream.split(':stream/')[1];
  return (
    inputs.find((input) => input.kind === 'kinesis' && input.arn === stream) ??
    inputs.find((input) => input.kind === 'kinesis' && !input.arn && input.name === name)
  );
}
