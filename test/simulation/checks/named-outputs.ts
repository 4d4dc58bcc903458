import { isDeepStrictEqual } from 'node:util';
import { spansKeys } from '../queries.js';
import { ONCE_STREAM, ROWS_STREAM } from '../world/named-outputs.js';
import { checkOnlyQualified, definitionsSince, differenceFromAnswer } from './answers.js';
import { differenceOf, idOfResult, windowsOf } from './windows.js';

export async function checkNamedOutputs(world, counted) {
  if (world.scenario.named) checkPassedRows(world);
  for (const { name } of world.named.jobs) {
    const [job, rows] = [world.properties.everyJob.get(name), counted.get(name)];
    const windows = windowsOf(job, rows);
    const lines = await world.named.linesOf(job);
    const difference = job.query
      ? differenceFromAnswer(job, lines, windows, definitionsSince(world, job, rows))
      : differenceOf(job, lines, windows);
    if (difference) return world.fail('a DynamoDB output ends equal to the table', difference);

    const sent = world.sent.filter(({ output, result }) => output === ONCE_STREAM && result.job === name);
    if (job.query) checkOnlyQualified(world, job, sent, rows, windows);
    const definitions = world.properties.definitionsDuring(name, 0, Infinity);
    const isSteady = definitions.every(({ having, limit }) => having === job.having && limit === job.limit);
    checkOnce(
      world,
      job,
      sent.map(({ result }) => result),
      isSteady ? lines : undefined,
    );
  }
}

function checkPassedRows(world) {
  const versions = new Map();
  for (const { result } of world.sent.filter(({ output }) => output === ROWS_STREAM)) {
    const { id } = result.values;
    if (versions.has(id)) world.count('rowPassedAgain');
    if ((versions.get(id) ?? result.version) !== result.version)
      world.fail('a row that is passed again has the same version', `${id}`);
    versions.set(id, result.version);
  }
  for (const entry of world.shards().flatMap(({ entries }) => entries)) {
    for (const { id, isBad, tag } of entry.rows) {
      const passes = !isBad && tag !== 'z';
      if (versions.has(id) !== passes)
        world.fail('each row that passes is sent, and no other', `${id} with the tag ${tag}`);
    }
  }
}

/** `answer` is missing if what qualifies has been edited, since that sends nothing by itself. */
function checkOnce(world, job, sent, answer) {
  const byId = new Map();
  for (const line of sent) {
    if (byId.has(line.id)) world.count('onceRepeated');
    if (!line.values || !isDeepStrictEqual(line, byId.get(line.id) ?? line))
      world.fail('once sends no correction', `${job.name} ${idOfResult(line)} is not a repeat of ${line.id}`);
    byId.set(line.id, line);
  }
  if (answer) checkAlerts(world, job, [...byId.values()], answer);
}

function checkAlerts(world, job, alerts, answer) {
  const isWithin = (line, { key, start, end }) =>
    line.key[0] === key[0] &&
    (job.window === 'session' ? line.start >= start && line.end <= end : line.start === start);
  const missed = answer.find((result) => !alerts.some((line) => isWithin(line, result)));
  if (missed) world.fail('once sends every result', `${job.name} ${idOfResult(missed)}`);

  for (const line of alerts) {
    const earlier = alerts.find(
      (other) => other !== line && idOfResult(other) === idOfResult(line) && other.rows <= line.rows,
    );
    if (!earlier) continue;
    world.count('onceQualifiedAgain');
    // It must have failed to qualify at some number of rows between the two.
    if (!(job.having || spansKeys(job)) || line.rows < earlier.rows + 2)
      world.fail(
        'once sends no correction',
        `${job.name} ${idOfResult(line)} at ${earlier.rows} and ${line.rows} rows`,
      );
  }
}
