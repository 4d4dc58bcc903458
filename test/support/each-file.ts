import { afterAll, vi } from 'vitest';

// Test files share a worker process, so that the SDK and the CDK are loaded once. Each file still gets fresh copies
// of Windrow's own modules, the real clock and the original environment.
vi.resetModules();

// The SDK makes an error for every call, and Vitest would have each one record a hundred frames.
Error.stackTraceLimit = 15;

afterAll(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
  vi.unstubAllGlobals();
});
