import { groupOfPane } from '../../core/results/groups.js';
import { resultOf } from '../../core/results/result.js';
import { isIntact } from '../output/key-results.js';
import type { Address } from '../store/table.js';
import type { Emission } from './emission.js';
import type { JobPass } from './job-pass.js';

/** Where an item is a whole result: read it, send it, and acknowledge it unless it has changed. */
export async function paneEmissions(jobPass: JobPass, addresses: readonly Address[]): Promise<Emission[]> {
  const { job } = jobPass;
  return (await jobPass.duePanes(addresses)).map((pane) => {
    const group = groupOfPane(job, pane);
    const result = isIntact(job, group) ? resultOf(job, group) : undefined;
    return {
      results: result ? [result] : [],
      commit: async (sent) => (sent > 0 || !result ? jobPass.acknowledge(pane) : undefined),
    };
  });
}
