export const logMethods = {};
