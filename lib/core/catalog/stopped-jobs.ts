import type { Application } from '../properties/application.js';
import type { Output } from '../properties/output.js';
import type { Definition } from './definition.js';

/** A job that leaves the properties still has its last windows to send, so the catalog remembers where they go. */

/** The application, with each stopped job still listed by the outputs that took its results. */
export function withStoppedJobs(application: Application, definitions: readonly Definition[]): Application {
  const stopped = definitions.filter(({ name }) => !application.jobs.some((job) => job.name === name));
  const namesFor = (id: string, emit: Output['emit']): string[] =>
    stopped.filter(({ outputs }) => outputs?.[id] === emit).map(({ name }) => name);
  const outputs = application.outputs.flatMap((output): Output[] => {
    const own = { ...output, jobs: [...output.jobs, ...namesFor(output.id, output.emit)] };
    // With no job left, an output passes records on by default. It takes the last final windows all the same.
    const jobs = application.jobs.length === 0 ? namesFor(output.id, 'final') : [];
    return jobs.length > 0 ? [own, { ...output, emit: 'final', jobs }] : [own];
  });
  return { ...application, outputs };
}
