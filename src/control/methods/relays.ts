export const relayMethods = {};
