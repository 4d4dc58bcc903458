import type { Pointer } from '../expressions/sql/errors.js';
import { isTypo, nearest } from '../support/text.js';
import { type Duration, parseDuration, toMs } from '../time/duration.js';
import type { Fault } from './faults.js';
import { type PropertyMap, spellingsOf } from './groups.js';
import { oddSpaceIn } from './pasted-text.js';

/** What reading turns up. Reading goes on past a fault, so that the user gets them all at once. */
export interface Findings {
  readonly faults: Fault[];
  readonly warnings: Fault[];
}

/** Typed access to one group. It learns which keys exist from what is asked for, so there is no second list. */
export class GroupReader {
  private readonly asked = new Set<string>();
  private readonly prefixes: string[] = [];

  constructor(
    readonly id: string,
    readonly pairs: PropertyMap,
    private readonly findings: Findings,
  ) {}

  /** An empty value counts as none. */
  text(key: string): string | undefined {
    const spellings = spellingsOf(key);
    for (const spelling of spellings) this.asked.add(spelling);
    return this.pairs[this.spelled(key)]?.trim() || undefined;
  }

  read<T>(key: string, parse: (text: string) => T | undefined, wanted: string): T | undefined {
    const text = this.text(key);
    const value = text === undefined ? undefined : parse(text);
    if (text !== undefined && value === undefined) this.fault(key, `give ${wanted}`);
    return value;
  }

  matching(key: string, pattern: RegExp, wanted: string): string | undefined {
    return this.read(key, (text) => (pattern.test(text) ? text : undefined), wanted);
  }

  oneOf<const T extends string>(key: string, choices: readonly T[]): T | undefined {
    const find = (text: string): T | undefined => choices.find((choice) => choice.toLowerCase() === text.toLowerCase());
    return this.read(key, find, `one of ${choices.join(', ')}`);
  }

  boolean(key: string): boolean | undefined {
    const choice = this.oneOf(key, ['true', 'false']);
    return choice && choice === 'true';
  }

  integer(key: string, least: number, most: number): number | undefined {
    const parse = (text: string): number | undefined =>
      /^\d+$/.test(text) && Number(text) >= least && Number(text) <= most ? Number(text) : undefined;
    return this.read(key, parse, `a whole number from ${least} to ${most}`);
  }

  duration(key: string, allows: (duration: Duration) => boolean, wanted: string): Duration | undefined {
    const parse = (text: string): Duration | undefined => {
      const duration = parseDuration(text);
      return duration && allows(duration) ? duration : undefined;
    };
    return this.read(key, parse, wanted);
  }

  durationMs(key: string, allows: (ms: number) => boolean, wanted: string): number | undefined {
    const duration = this.duration(key, (candidate) => allows(toMs(candidate)), wanted);
    return duration && toMs(duration);
  }

  list(key: string): string[] | undefined {
    return this.text(key)?.split(/\s*,\s*/);
  }

  /** The keys that start with `prefix`, as `[rest of the key, value]`. */
  prefixed(prefix: string): [string, string][] {
    this.prefixes.push(prefix);
    const keys = Object.keys(this.pairs).filter((key) => key.startsWith(prefix));
    return keys.flatMap((key) => {
      const text = this.text(key);
      return text === undefined ? [] : [[key.slice(prefix.length), text] as [string, string]];
    });
  }

  fault(key: string | undefined, advice: string, pointer?: Pointer): void {
    this.findings.faults.push({ ...this.finding(key, advice), ...(pointer && { pointer }) });
  }

  warn(key: string | undefined, advice: string, pointer?: Pointer): void {
    this.findings.warnings.push({ ...this.finding(key, advice), ...(pointer && { pointer }) });
  }

  /** For groups that are Windrow's alone: any key that nothing asked for is a mistake. */
  refuseUnknownKeys(): void {
    for (const [key, suggestion] of this.unknownKeys())
      this.fault(key, spaceAdvice(key) ?? `there is no such key; the nearest is ${suggestion}`);
  }

  /** For groups shared with Flink: a near miss is a mistake, and anything else is Flink's. */
  warnOfUnknownKeys(): void {
    for (const [key, suggestion] of this.unknownKeys()) {
      if (isTypo(key, suggestion)) this.fault(key, spaceAdvice(key) ?? `did you mean ${suggestion}?`);
      else
        this.warn(
          key,
          spaceAdvice(key) ?? 'Windrow has no use for this key, which may mean something to Flink, and ignores it',
        );
    }
  }

  private unknownKeys(): [key: string, suggestion: string][] {
    return Object.keys(this.pairs)
      .filter((key) => !this.asked.has(key))
      .map((key) => {
        const named = this.prefixes.map((prefix) => prefix + (key.split('.').slice(1).join('.') || '<name>'));
        const fixed = [...this.asked].filter((asked) => !this.prefixes.some((prefix) => asked.startsWith(prefix)));
        return [key, nearest(key, [...fixed, ...named]) ?? ''];
      });
  }

  private spelled(key: string): string {
    return spellingsOf(key).find((spelling) => Object.hasOwn(this.pairs, spelling)) ?? key;
  }

  private finding(key: string | undefined, advice: string): Fault {
    const spelled = key && this.spelled(key);
    return { group: this.id, key: spelled, value: (spelled && this.pairs[spelled]) || undefined, advice };
  }
}

/** Such a key looks just like the one that would be suggested. */
function spaceAdvice(key: string): string | undefined {
  const space = oddSpaceIn(key);
  return space && `this key has ${space}, and so is none of Windrow's; use ordinary spaces`;
}
