import stringWidth from 'string-width';
import { printable } from '../process/terminal.js';

const NUMBER = /^(-?\$?[\d,.]+(e[+-]?\d+)?|-|)$/;
const PLAIN = /^[ -~]*$/;

/** Formats aligned columns with no borders. A column that holds only numbers is right-aligned. */
export function formatTable(head: readonly string[], rows: readonly (readonly string[])[]): string {
  const columns = head.map((name, column) => {
    const cells = rows.map((row) => row[column] ?? '');
    const isNumeric = cells.every((cell) => NUMBER.test(cell));
    return aligned([name, ...cells].map(printable), isNumeric);
  });
  const lineAt = (_: unknown, line: number): string =>
    columns
      .map((cells) => cells[line])
      .join('  ')
      .replace(/ +$/, '');
  return [head, ...rows].map(lineAt).join('\n');
}

function aligned(cells: readonly string[], isRightAligned: boolean): string[] {
  const widths = cells.map((cell) => (PLAIN.test(cell) ? cell.length : stringWidth(cell)));
  const widest = widths.reduce((a, b) => Math.max(a, b), 1);
  return cells.map((cell, index) => {
    const padding = ' '.repeat(widest - (widths[index] ?? 0));
    return isRightAligned ? padding + cell : cell + padding;
  });
}
