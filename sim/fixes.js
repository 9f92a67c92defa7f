export const FIXES = {};
