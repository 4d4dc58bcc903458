import { STRING } from '../../data-type.js';
import type { Value } from '../../values.js';
import { fixed, type TypedTable } from '../define.js';

/** Java takes a URL apart as it is written. JavaScript's `URL` would change its letter case, its escapes and its dots. */
const PARTS =
  /^(?<PROTOCOL>https?|ftp|file|mailto):(?:\/\/(?<AUTHORITY>[^/?#]*))?(?<FILE>(?<PATH>[^?#]*)(?:\?(?<QUERY>[^#]*))?)(?:#(?<REF>.*))?$/is;

function parseUrl(url: string, part: string, key?: string): Value {
  const parts = PARTS.exec(url.trim())?.groups;
  const authority = parts?.AUTHORITY ?? '';
  const userEnd = authority.lastIndexOf('@');
  const [, host] = /^(\[[^\]]*\]|[^:]*)(?::\d*)?$/.exec(authority.slice(userEnd + 1)) ?? [];
  if (!parts || host === undefined) return null;
  if (key !== undefined) {
    const pairs = part === 'QUERY' ? parts.QUERY?.split('&') : undefined;
    return pairs?.find((pair) => pair.startsWith(`${key}=`))?.slice(key.length + 1) ?? null;
  }
  if (part === 'HOST') return host;
  if (part === 'USERINFO') return userEnd < 0 ? null : authority.slice(0, userEnd);
  return (part === 'PROTOCOL' ? parts.PROTOCOL?.toLowerCase() : parts[part]) ?? null;
}

/** As in a form, where a space is a plus. */
function decodeForm(text: string): Value {
  if (/%(?![\da-f]{2})/i.test(text)) return null;
  return text
    .replaceAll('+', ' ')
    .replace(/(?:%[\da-f]{2})+/gi, (run) => Buffer.from(run.replaceAll('%', ''), 'hex').toString());
}

export const URLS: TypedTable = {
  parse_url: fixed([STRING, STRING, STRING], STRING, parseUrl, 1),
  url_decode: fixed([STRING], STRING, decodeForm),
  url_encode: fixed([STRING], STRING, (text) => new URLSearchParams({ '': text }).toString().slice(1)),
};
