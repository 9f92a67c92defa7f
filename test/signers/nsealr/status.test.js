import { expect, test } from 'vitest';
import { parseNsealrResponse } from '../../../dist/core/devices/nsealr/wire.js';

const parse = (signing_enabled, missing_gates) =>
  parseNsealrResponse({
    version: 1,
    request_id: 'a',
    ok: true,
    result: { signing_status: { signing_enabled, missing_gates } },
  });

test('signing is disabled exactly when a gate is missing', () => {
  expect(parse(true, []).ok).toBe(true);
  expect(parse(false, ['secure_boot']).ok).toBe(true);
  expect(() => parse(false, [])).toThrow('is disabled, and names no missing gate');
  expect(() => parse(true, ['secure_boot'])).toThrow('is enabled with gates still missing');
});
