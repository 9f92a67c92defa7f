export const deviceMethods = {};
