/** Whether to skip `tests`. `needs` maps what they need to whether it is there. */
export function lacking(tests, needs) {
  const missing = Object.keys(needs).filter((name) => !needs[name]);
  if (missing.length === 0) return false;
  const message = `the ${tests} tests need ${missing.join(', ')}`;
  if (process.env.BUNKERD_REQUIRE_DEVICES) throw new Error(message);
  process.stderr.write(`Skipped: ${message}.\n`);
  return true;
}
