/** How each route's emulator can be told to misbehave. */
export const FAULTS = {
  nsd: ['wrong-signature', 'late-answer', 'corrupt-frame', 'endless-line', 'reject', 'silent', 'no-key'],
  'nsealr-serial': [
    'wrong-signature',
    'altered-event',
    'late-answer',
    'corrupt-frame',
    'endless-line',
    'error-frame',
    'reject',
    'silent',
    'signing-disabled',
  ],
  smartcard: ['wrong-signature', 'corrupt-frame', 'reject', 'needs-select', 'needs-length', 'in-pieces'],
  qr: ['wrong-signature', 'altered-event', 'late-answer', 'corrupt-frame', 'reject'],
  bunker: ['wrong-signature', 'altered-event', 'late-answer', 'corrupt-frame', 'reject', 'silent', 'auth-url'],
} as const;

export type Fault = (typeof FAULTS)[keyof typeof FAULTS][number];
