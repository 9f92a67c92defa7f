import { statSync } from 'node:fs';
import { Failure } from '../../core/failure.js';
import { parsePubkey } from '../../core/nostr/pubkey.js';
import { nameRange } from '../../core/records/record.js';
import { visible } from '../../core/text/visible.js';
import { count, formatCount } from '../../core/text/words.js';
import { exportLines, pagesOfExport } from '../../daemon/transcript/export.js';
import { eachPage, parseHead, type Report, verifyTranscript } from '../../daemon/transcript/verify.js';
import { call } from '../session.js';
import { eachLine, note, progressLine, report, send } from '../terminal.js';

export interface VerifyOptions {
  json?: boolean;
  head?: string;
  auditKey?: string;
}

const SHOWN_RANGES = 5;

const pagesOf = (purpose: 'verify' | 'export') => eachPage((after) => call('log.page', { after, purpose }));

function reportLines({ problem, records, head, auditKey, unsigned, pruned, assertions }: Report): string[] {
  if (problem) return [`FAILED: ${visible(problem.message)}.`];
  const ranges = unsigned.slice(-SHOWN_RANGES).map((range) => nameRange(...range));
  const earlier = unsigned.length > SHOWN_RANGES ? `, and ${unsigned.length - SHOWN_RANGES} earlier (see --json)` : '';
  return [
    `The transcript is intact: ${count(records, 'record')}.`,
    `Head       ${head}`,
    `Audit key  ${auditKey}`,
    ...(assertions > 0 ? [`Passkeys   agreed to ${formatCount(assertions)}, and each assertion is valid`] : []),
    ...(pruned > 0 ? [`Pruned     the contents of ${formatCount(pruned)}`] : []),
    ...(ranges.length > 0 ? [`Unsigned   ${ranges.join(', ')}${earlier}`] : []),
  ];
}

export async function verify(file: string | undefined, options: VerifyOptions): Promise<void> {
  const head = options.head === undefined ? undefined : parseHead(options.head);
  const givenKey = options.auditKey === undefined ? undefined : parsePubkey(options.auditKey);
  const progress = progressLine('Verified');

  function verifyExport(path: string): Promise<Report> {
    // A key taken from the file would prove nothing: a forger would put their own there.
    if (!givenKey) {
      throw new Failure(
        'Give --audit-key KEY. `bunkerd log verify` prints it, on the machine that the export is from.',
        'usage',
      );
    }
    let bytes = 0;
    const lines = eachLine(path, (read) => {
      bytes += read;
    });
    const size = path === '-' ? 0 : (statSync(path, { throwIfNoEntry: false })?.size ?? 0);
    const onProgress = (done: number) => progress.show(done, bytes / size);
    return verifyTranscript(pagesOfExport(lines), { auditKey: givenKey, head, onProgress });
  }

  async function verifyHome(): Promise<Report> {
    const { auditKey } = await call('log.begin', {});
    const onProgress = (done: number, total: number) => progress.show(done, done / total);
    return verifyTranscript(pagesOf('verify'), { auditKey: givenKey ?? auditKey, head, onProgress });
  }

  const result = await (file === undefined ? verifyHome() : verifyExport(file)).finally(progress.clear);
  report(options, result, ...reportLines(result));
  if (!result.ok) process.exitCode = 1;
  if (result.ok && result.unsigned.length > 0 && !options.json) {
    note(
      'Unsigned records were written without the audit key: just before a crash, or with the daemon stopped and no passphrase. They could be forged.',
    );
  }
}

export async function printExport(): Promise<void> {
  const { auditKey } = await call('log.begin', {});
  for await (const page of pagesOf('export')) {
    const lines = exportLines(page).map((line) => `${line}\n`);
    if (!(await send(lines.join('')))) return;
  }
  note(`Check it on any machine with: bunkerd log verify FILE --audit-key ${auditKey}`);
}
