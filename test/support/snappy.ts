import { compress } from 'snappyjs';

const piecesOf = (bytes, size) =>
  Array.from({ length: Math.ceil(bytes.length / size) }, (_, index) =>
    bytes.subarray(index * size, (index + 1) * size),
  );

function bigEndian(number) {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(number);
  return bytes;
}

const blocksOf = (bytes) =>
  piecesOf(bytes, 32_768)
    .map((piece) => compress(piece))
    .flatMap((block) => [bigEndian(block.length), block]);

/** Bit by bit, so that it shares nothing with the table that the source uses. */
export function maskedCrc32c(bytes) {
  let crc = 0xffffffff;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (0x82f63b78 & -(crc & 1));
  }
  const value = ~crc >>> 0;
  return (Math.floor(value / 2 ** 15) + (value % 2 ** 15) * 2 ** 17 + 0xa282ead8) % 2 ** 32;
}

export function framedSnappy(bytes, { isCompressed = true } = {}) {
  const chunks = piecesOf(bytes, 65_536).flatMap((piece) => {
    const [header, body] = [Buffer.alloc(8), isCompressed ? compress(piece) : piece];
    header.writeUInt32LE((body.length + 4) * 256 + Number(!isCompressed));
    header.writeUInt32LE(maskedCrc32c(piece), 4);
    return [header, body];
  });
  return Buffer.concat([Buffer.from('ff060000734e61507059', 'hex'), ...chunks]);
}

export const javaSnappy = (bytes) =>
  Buffer.concat([Buffer.from('82534e4150505900', 'hex'), bigEndian(1), bigEndian(1), ...blocksOf(bytes)]);

export const hadoopSnappy = (bytes) =>
  Buffer.concat(piecesOf(bytes, 100_000).flatMap((group) => [bigEndian(group.length), ...blocksOf(group)]));
