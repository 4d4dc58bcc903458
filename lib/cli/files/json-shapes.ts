import { visitNames } from './json-grammar.js';

const RECENT_OBJECTS = 64;
const MOST_SHAPES = 10_000;

/** The names of an object's members, in order, each in its quotes. */
export type Shape = string;

/** The shape of the object that `text` starts with, as far as it is valid. */
export function shapeOf(text: string): Shape {
  let shape = '';
  visitNames(text, (name, objectStart) => {
    if (objectStart === 0) shape += name;
  });
  return shape;
}

/** What a file's good objects look like. Next to damage, that tells a row from an object that was nested in one. */
export class KnownShapes {
  private readonly ofRows = new Set<Shape>();
  private readonly nested = new Set<Shape>();
  /** They are looked into only if damage comes, so that a sound file does not pay for it. */
  private recent: Buffer[] = [];

  note(object: Buffer): void {
    if (this.recent.push(object) > 2 * RECENT_OBJECTS) this.recent = this.recent.slice(-RECENT_OBJECTS);
  }

  seenAs(shape: Shape): { readonly row: boolean; readonly nested: boolean } {
    for (const object of this.recent.slice(-RECENT_OBJECTS)) this.learn(object.toString('latin1'));
    this.recent = [];
    return { row: this.ofRows.has(shape), nested: this.nested.has(shape) };
  }

  private learn(text: string): void {
    const shapes = new Map<number, Shape>();
    visitNames(text, (name, objectStart) => shapes.set(objectStart, (shapes.get(objectStart) ?? '') + name));
    for (const [objectStart, shape] of shapes) {
      const known = objectStart === 0 ? this.ofRows : this.nested;
      if (known.size < MOST_SHAPES) known.add(shape);
    }
  }
}
