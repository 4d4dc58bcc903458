/** All of a compiled job that a table holds, or that decides whether an edit is let through. */
export function pinnedOf(job, definitionId) {
  return {
    definitionId,
    attributes: job.cells.map(({ attribute, kind, operand }) => [attribute, kind, operand?.expression.text ?? null]),
    aggregates: job.aggregates.map(({ name, definition }) => [name, definition]),
    shape: job.shape,
    index: job.index,
  };
}
