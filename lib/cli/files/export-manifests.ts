/** What a DynamoDB export puts beside its data. */
const DYNAMODB_FILE = /^(?:manifest-(?:summary|files)\.(?:json|md5|checksum)|_started)$/;
const DYNAMODB_MANIFESTS = ['manifest-summary.json', 'manifest-files.json'];
/** CloudWatch Logs writes this before an export, to see whether it may. */
const LOGS_WRITE_TEST = 'aws-logs-write-test';

/** Leaves out the files that describe an export and hold none of its rows. A lone file with a manifest's name stays. */
export function withoutManifests<T extends { readonly name: string }>(
  files: readonly T[],
  onNotice?: (message: string) => void,
): T[] {
  const names = new Set(files.map(({ name }) => name));
  const skipped = new Set<string>();
  const kept = files.filter(({ name }) => {
    const base = name.split(/[\\/]/).at(-1) ?? name;
    const folder = name.slice(0, name.length - base.length);
    const isManifest = DYNAMODB_FILE.test(base) && DYNAMODB_MANIFESTS.every((other) => names.has(folder + other));
    if (!isManifest && base !== LOGS_WRITE_TEST) return true;
    skipped.add(base);
    return false;
  });
  if (skipped.size > 0) onNotice?.(`Left out what an export writes beside its data: ${[...skipped].join(', ')}.`);
  return kept;
}
