export const REFUSED_QUERIES = {};
