import { existsSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import type { Application } from '../../core/properties/application.js';
import type { Input } from '../../core/properties/input.js';
import { UserError } from '../../core/support/errors.js';
import { chooseInput } from '../config/load.js';

/** A file, and the id of the input that gets its records. */
export interface AssignedFile {
  readonly path: string;
  readonly to: string;
}

/** Reads `FILE`, or `TABLE=FILE`, where the table is named as in the script, or by its group or its stream. */
export function assignFile(given: string, { inputs, jobs }: Application, to: string | undefined): AssignedFile {
  const namesOf = (input: Input): (string | undefined)[] => [
    input.id,
    input.kind === 'kafka' ? input.topic : input.name,
    input.table,
    ...jobs.flatMap(({ tableInputs }) => Object.keys(tableInputs).filter((table) => tableInputs[table] === input.id)),
  ];
  const [, name, path = given] = (!existsSync(given) && /^([^=/]+)=(.+)$/s.exec(given)) || [];
  const tables = inputs.map(({ table, id }) => table ?? id).join(', ');
  if (name === undefined) {
    if (!to && inputs.filter(({ table }) => table).length > 1)
      throw new UserError(
        `The script reads ${tables}. Say which of them the file is, as in --input ${inputs[0]?.table}=${given}.`,
      );
    return { path, to: chooseInput(inputs, to).id };
  }
  const input = inputs.find((each) => namesOf(each).includes(name));
  if (!input) throw new UserError(`There is no file ${given}, and no table ${name}. The tables: ${tables}.`);
  return { path, to: input.id };
}

/** The files that are given, and for each other `filesystem` table its own path, which may be from the script's folder. */
export function assignFiles(
  given: readonly string[],
  application: Application,
  to: string | undefined,
  script = '.',
): AssignedFile[] {
  const assigned = given.map((each) => assignFile(each, application, to));
  const own = application.inputs.flatMap(({ id, path: written }) => {
    if (!written || assigned.some((file) => file.to === id)) return [];
    const path = written.replace(/^file:(\/\/(?=\/))?/, '');
    if (/^\w+:\/\//.test(path)) throw new UserError(`${path} is not on this machine. Download it, and pass --input.`);
    return { path: isAbsolute(path) || existsSync(path) ? path : join(dirname(script), path), to: id };
  });
  return [...assigned, ...own];
}
