export const policyMethods = {};
