import { type Expression, type FieldPath, startsWith } from '../../expressions/expression.js';
import type { Job } from '../../jobs/job.js';
import { type ElementName, unnestsOf } from '../../jobs/row-steps.js';

/** Puts paths into a row in the terms of the job's author, who has never seen the field that holds an element. */
export class FieldNames {
  private readonly elements: readonly ElementName[];
  /** A bare name beside an UNNEST is looked for inside the elements too, so those fields go by bare names. */
  private readonly bareIn: readonly (string | undefined)[];

  /** `sought` are the places where one name is looked for. */
  constructor(
    job: Job,
    sought: readonly FieldPath[],
    private readonly quoteName: Expression['quoteName'],
  ) {
    this.elements = unnestsOf(job).flatMap(({ names }) => names);
    const [first = [], ...others] = sought;
    this.bareIn = others
      .filter((path) => path.length > first.length && startsWith(path.slice(1), first))
      .map(([head]) => head);
  }

  plain(path: FieldPath): string {
    return this.asSought(path).join('.');
  }

  /** As an expression has to write it. */
  quoted(path: FieldPath): string {
    return this.asSought(path).map(this.quoteName).join('.');
  }

  /** With the element's name, even where a bare name would do. */
  whole(path: FieldPath): string {
    return this.aliased(path).join('.');
  }

  private asSought(path: FieldPath): FieldPath {
    return path.length > 1 && this.bareIn.includes(path[0]) ? path.slice(1) : this.aliased(path);
  }

  private aliased(path: FieldPath): FieldPath {
    const element = this.elements.find((each) => startsWith(path, each.path));
    return element ? [...element.name, ...path.slice(element.path.length)] : path;
  }
}
