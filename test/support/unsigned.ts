/** The emulators want a signature in this form, and never check it. */
const HEADERS = {
  authorization:
    'AWS4-HMAC-SHA256 Credential=local/20260101/us-east-1/any/aws4_request, SignedHeaders=host, Signature=unchecked',
  'x-amz-date': '20260101T000000Z',
};
const SKIPPED = ['httpAuthSchemeMiddleware', 'httpSigningMiddleware', 'getUserAgentMiddleware'];

/**
 * Stops a table's or a stream's client from signing its calls and naming itself, which is a third of the time of a call
 * to an emulator. Commands and bundles open their own tables, so those calls are still signed. A stream's client is
 * cached, so a command that runs in this process shares the test's unsigned one.
 */
export function unsigned(opened) {
  const { middlewareStack } = opened.client;
  for (const name of SKIPPED) middlewareStack.remove(name);
  const addHeaders = (next) => (args) => {
    Object.assign(args.request.headers, HEADERS);
    return next(args);
  };
  middlewareStack.add(addHeaders, { step: 'build', name: 'unsigned', override: true });
  return opened;
}
