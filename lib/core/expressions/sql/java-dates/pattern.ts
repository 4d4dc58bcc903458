/**
 * Java has two languages of date patterns, and each of Flink's functions uses one. `java.time` is that of
 * `DateTimeFormatter`, and `java.text` that of the older `SimpleDateFormat`. Names are in US English. With no declared
 * table, a pattern is `untyped`: it has the letters of `java.time`, but no optional parts and no names of one letter.
 */
export type PatternLanguage = 'java.time' | 'java.text' | 'untyped';

/** A run of one letter, text that stands for itself, or in `java.time` a bracket around an optional part. */
export type PatternPart =
  { readonly letter: string; readonly length: number } | { readonly text: string } | { readonly bracket: string };

export const MONTHS: readonly string[] =
  'January February March April May June July August September October November December'.split(' ');
export const DAYS: readonly string[] = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday'.split(' ');

export function partsOf(pattern: string, language: PatternLanguage): PatternPart[] {
  const runs = language === 'untyped' ? /'([^']*)'|([A-Za-z])\2*|./gs : /''|'((?:[^']|'')*)'|([A-Za-z])\2*|./gs;
  return Array.from(pattern.matchAll(runs), ([run, quoted, letter]) => {
    if (letter) return { letter, length: run.length };
    if (language === 'java.time' && '[]'.includes(run)) return { bracket: run };
    return { text: (quoted || run).replaceAll("''", "'") };
  });
}
