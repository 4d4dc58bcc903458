import { RejectReason } from '../../../../records/reject-reason.js';
import { DOUBLE, INT, STRING } from '../../data-type.js';
import { fixed, type TypedTable } from '../define.js';

const OF_ONE: Readonly<Record<string, (x: number) => number>> = {
  sqrt: Math.sqrt,
  exp: Math.exp,
  ln: Math.log,
  log10: Math.log10,
  log2: (x) => Math.log(x) / Math.log(2),
  sin: Math.sin,
  cos: Math.cos,
  tan: Math.tan,
  cot: (x) => 1 / Math.tan(x),
  asin: Math.asin,
  acos: Math.acos,
  atan: Math.atan,
  sinh: Math.sinh,
  cosh: Math.cosh,
  tanh: Math.tanh,
  degrees: (x) => x * (180 / Math.PI),
  radians: (x) => x * (Math.PI / 180),
};

const GEOHASH_DIGITS = '0123456789bcdefghjkmnpqrstuvwxyz';
const MAX_GEOHASH_LENGTH = 12;

/** Halves the ranges of longitude and of latitude in turn, and writes five choices as one digit. */
function geohash(latitude: number, longitude: number, length: number): string {
  if (!(Math.abs(latitude) <= 90 && Math.abs(longitude) <= 180))
    throw new RejectReason('bad-value', `${latitude}, ${longitude} is not a latitude and a longitude`);
  if (!(length >= 1 && length <= MAX_GEOHASH_LENGTH))
    throw new RejectReason('bad-value', `a geohash has 1 to ${MAX_GEOHASH_LENGTH} characters`);
  let [axis, other] = [
    { place: longitude, middle: 0, reach: 180 },
    { place: latitude, middle: 0, reach: 90 },
  ];
  let hash = '';
  for (let bit = 1, digit = 0; hash.length < length; bit++) {
    const isUpper = axis.place >= axis.middle;
    axis.reach /= 2;
    axis.middle += isUpper ? axis.reach : -axis.reach;
    digit = (digit * 2 + Number(isUpper)) % 32;
    if (bit % 5 === 0) hash += GEOHASH_DIGITS[digit];
    [axis, other] = [other, axis];
  }
  return hash;
}

export const MATH: TypedTable = {
  ...Object.fromEntries(Object.entries(OF_ONE).map(([name, compute]) => [name, fixed([DOUBLE], DOUBLE, compute)])),
  power: fixed([DOUBLE, DOUBLE], DOUBLE, Math.pow),
  atan2: fixed([DOUBLE, DOUBLE], DOUBLE, Math.atan2),
  log: fixed(
    [DOUBLE, DOUBLE],
    DOUBLE,
    (a, b?: number) => (b === undefined ? Math.log(a) : Math.log(b) / Math.log(a)),
    1,
  ),
  pi: fixed([], DOUBLE, () => Math.PI),
  e: fixed([], DOUBLE, () => Math.E),
  geohash: fixed([DOUBLE, DOUBLE, INT], STRING, geohash),
};
