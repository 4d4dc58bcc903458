export type { Query } from './cloud/read/query.js';
export { Reader, type ReaderOptions } from './cloud/runtime/results-reader.js';
export type { Reject } from './cloud/store/rejects.js';
export type { Pointer } from './core/expressions/sql/errors.js';
export { type Fault, PropertiesError } from './core/properties/faults.js';
export type { RejectKind } from './core/records/reject-reason.js';
export { type ResultLine, type Retraction, resultToJson, type WindowResult } from './core/results/result.js';
export { UserError } from './core/support/errors.js';
export type { Json, JsonObject } from './core/values/json.js';
