/** What copying from a web page or a chat leaves in a file, where a parser's own message would not name it. */

/** These look like a space or like nothing, and to YAML they are letters. */
const ODD_SPACE = '[\u00a0\u2000-\u200b\u202f\u205f\u2060\u3000]';
const FENCE = /^ {0,3}(```|~~~)/;
/** In a line's indentation, or after its first colon. Inside a value, one may well be meant. */
const IN_LAYOUT = new RegExp(`^[ \\t-]*${ODD_SPACE}|^[^:]*: *${ODD_SPACE}`);

/** The name of the first odd space, if the text has one. */
export function oddSpaceIn(text: string): string | undefined {
  const code = new RegExp(ODD_SPACE).exec(text)?.[0].charCodeAt(0);
  if (code === undefined) return undefined;
  return `${code === 0xa0 ? 'a no-break space' : 'an unusual space'} (U+${code.toString(16).toUpperCase().padStart(4, '0')})`;
}

/** Why a text cannot be read, if pasting is the cause. It quotes nothing, since the text may hold a secret. */
export function pastingFault(text: string, canRead: (mended: string) => boolean): string | undefined {
  const lines = text.split(/\r\n?|\n/);
  const fence = lines.findIndex((line) => FENCE.test(line));
  if (fence >= 0) return `line ${fence + 1} is a Markdown fence; keep only what is between the fences`;

  const inLayout = lines.findIndex((line) => IN_LAYOUT.test(line));
  const first = inLayout >= 0 ? inLayout : lines.findIndex(oddSpaceIn);
  const space = oddSpaceIn(lines[first] ?? '');
  if (!space || !canRead(text.replace(new RegExp(ODD_SPACE, 'g'), ' '))) return undefined;
  return `line ${first + 1} has ${space}, which YAML and JSON do not take for a space; replace all such with ordinary spaces`;
}
