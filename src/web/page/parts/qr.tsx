import { useMemo } from 'preact/hooks';
import { encode } from 'uqr';
import { QR_CAPACITY } from '../../../text/qr.js';
import { Note } from './layout.js';

/** Black on white in either scheme: not every scanner reads the reverse. */
export function Qr({ text, label }: { text: string; label: string }) {
  const code = useMemo(() => text.length <= QR_CAPACITY && encode(text, { ecc: 'L', border: 4 }), [text]);
  if (!code) return <Note text="This link is too long for a QR code, so copy it." />;
  const modules = code.data.flatMap((row, y) => row.map((dark, x) => (dark ? `M${x} ${y}h1v1h-1z` : '')));
  return (
    <svg class="qr" viewBox={`0 0 ${code.size} ${code.size}`} role="img" aria-label={label}>
      <path d={modules.join('')} />
    </svg>
  );
}
