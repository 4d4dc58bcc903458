import { PropertySource } from '../../lib/cloud/runtime/property-source.js';

export const fixedSource = (groups) => new PropertySource(() => ({ groups, ignored: [] }), Infinity);
