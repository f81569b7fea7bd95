export type { Explanation } from './explanation.ts';
export { countRefusals, findExplanation, isRequestId } from './table.ts';
export { explainToken } from './token.ts';
