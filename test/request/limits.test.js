import { describe, expect, it } from 'vitest';
import { checkTemplateLimits, LOCAL_LIMITS } from '../../src/core/v0/limits.js';

describe('the v0 signing request', () => {
  it('may be required to be in NFC, and is never normalised', () => {
    const decomposed = { kind: 1, created_at: 1714838400, content: 'e\u0301', tags: [] };
    expect(() => checkTemplateLimits(decomposed, LOCAL_LIMITS)).not.toThrow();
    expect(() => checkTemplateLimits(decomposed, { ...LOCAL_LIMITS, nfc: true })).toThrow('NFC');
  });
});
