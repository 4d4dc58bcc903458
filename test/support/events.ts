export const STREAM_ARN = 'arn:aws:kinesis:us-east-1:111122223333:stream/ticks';
export const T0 = Date.parse('2026-01-05T10:00:00Z');

/** As long as a real one, so that no double can hold it. */
/** With a Kafka input, the watermark needs no stream to ask. */
export const NO_STREAM = { 'bootstrap.servers': 'broker:9092', topic: 't', 'source.idle.timeout': '1ms' };

/** The input that `kafkaEvent` comes from. */
export const KAFKA_INPUT = {
  'bootstrap.servers': 'b:9092',
  topic: 'lines',
  'vpc.subnets': 'subnet-1',
  'vpc.security.groups': 'sg-1',
};

export function sequence(number) {
  return String(49590338271490256608559692538361571095921575989136000000n + BigInt(number));
}

export function bytesOf(payload) {
  return Buffer.from(typeof payload === 'string' || payload instanceof Uint8Array ? payload : JSON.stringify(payload));
}

export function record(number, payload, { shard = 0, arrivalMs = T0, arn = STREAM_ARN, partitionKey = 'p' } = {}) {
  const sequenceNumber = typeof number === 'string' ? number : sequence(number);
  return {
    kinesis: {
      kinesisSchemaVersion: '1.0',
      partitionKey,
      sequenceNumber,
      data: bytesOf(payload).toString('base64'),
      approximateArrivalTimestamp: arrivalMs / 1000,
    },
    eventSource: 'aws:kinesis',
    eventVersion: '1.0',
    eventID: `shardId-${String(shard).padStart(12, '0')}:${sequenceNumber}`,
    eventName: 'aws:kinesis:record',
    invokeIdentityArn: 'arn:aws:iam::111122223333:role/windrow',
    awsRegion: 'us-east-1',
    eventSourceARN: arn,
  };
}

/** Payloads numbered on from `from`. */
export function records(payloads, { from = 1, ...options } = {}) {
  return payloads.map((payload, index) => record(from + index, payload, options));
}

/** The records `first` to `last` of a shard whose record n is `payloadOf(n)`. */
export function span(first, last, payloadOf, options) {
  return Array.from({ length: last - first + 1 }, (_, index) =>
    record(first + index, payloadOf(first + index), options),
  );
}

export function kafkaEvent(entries, topic = 'lines') {
  const event = { eventSource: 'SelfManagedKafka', bootstrapServers: 'broker:9092', records: {} };
  for (const { partition = 0, offset, timestamp = T0, value, key } of entries) {
    event.records[`${topic}-${partition}`] ??= [];
    event.records[`${topic}-${partition}`].push({
      ...{ topic, partition, offset, timestamp, timestampType: 'CREATE_TIME', headers: [] },
      ...(key !== undefined && { key: bytesOf(key).toString('base64') }),
      ...(value !== undefined && { value: value && bytesOf(value).toString('base64') }),
    });
  }
  return event;
}
