#!/usr/bin/env node
import { main } from '../lib/cli/main.js';
import { handleInterrupts } from '../lib/cli/process/interrupt.js';

// Windrow supports Node 20, so the SDK's warning that its later releases will not is only noise.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
handleInterrupts();
process.exitCode = await main(process.argv.slice(2), process);
