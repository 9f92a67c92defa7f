// `device qr show` and `device qr answer`: the air gap without the TUI.
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { encodeAnimatedQr, encodeStaticQr, fitQr } from '../../core/devices/nsealr/frames.js';
import { Failure } from '../../core/failure.js';
import { qrLines, qrSize } from '../../core/text/qr.js';
import { visible } from '../../core/text/visible.js';
import { findByRequestId } from '../../core/v0/request.js';
import type { Result } from '../../daemon/acts/table.js';
import type { JsonOption } from '../options.js';
import { call } from '../session.js';
import { note, print, printJson, report } from '../terminal.js';

type Prompt = Result<'qr.list'>[number];

const FRAME_MS = 300;
/** Under the code: its caption, and the shell's prompt. */
const SPARE_ROWS = 2;
const NOTHING_WAITS = 'No request is waiting for a QR vault. Approve one first: `bunkerd pending` lists them.';
const NEXT = 'then run `bunkerd device qr answer`';

function fits(code: string): boolean {
  const { columns, rows } = qrSize(code);
  return columns <= process.stdout.columns && rows + SPARE_ROWS <= process.stdout.rows;
}

const draw = (code: string): string => `${qrLines(code, { color: !process.env.NO_COLOR }).join('\n')}\n`;

/** On the terminal's second screen, until Enter or Ctrl-C, or until the request ends. */
async function animate({ id }: Prompt, frames: string[]): Promise<void> {
  let stopped = false;
  const stop = () => {
    stopped = true;
  };
  const keys = process.stdin.isTTY ? createInterface({ input: process.stdin }).on('line', stop) : undefined;
  process.on('SIGINT', stop).on('SIGTERM', stop);
  process.stdout.write('\x1b[?1049h');
  try {
    for (let i = 0; !stopped; i = (i + 1) % frames.length) {
      const picture = draw(frames[i] ?? '').replaceAll('\n', '\x1b[K\n');
      process.stdout.write(`\x1b[H${picture}Frame ${i + 1} of ${frames.length}. Enter stops.\x1b[J`);
      await sleep(FRAME_MS);
      if (!(await call('qr.list', {})).some((prompt) => prompt.id === id)) return;
    }
  } finally {
    process.stdout.write('\x1b[?1049l');
    keys?.close();
  }
}

export async function showQr(id: string | undefined, options: JsonOption & { animated?: boolean }): Promise<void> {
  const prompts = await call('qr.list', {});
  const prompt = id === undefined ? prompts[0] : findByRequestId(prompts, id, (it) => it.id);
  if (!prompt) throw new Failure(id ? 'That request is not waiting for its QR vault.' : NOTHING_WAITS);
  const { request, key, deviceDigest } = prompt;
  const [code, frames] = [encodeStaticQr(request), encodeAnimatedQr(request)];
  if (options.json) return printJson({ id: prompt.id, key, deviceDigest, code, frames });
  note(`Request ${prompt.id} for ${key}. The vault's digest: ${deviceDigest}`);
  if (!process.stdout.isTTY) return print(...(options.animated ? frames : [code]));

  const fitted = fitQr(request, fits, options);
  const longest = fitted.reduce((a, b) => (b.length > a.length ? b : a));
  if (!fits(longest)) {
    const { columns, rows } = qrSize(longest);
    throw new Failure(
      `The code needs a terminal of at least ${columns}×${rows + SPARE_ROWS}. Enlarge it, or shrink its font.`,
    );
  }
  if (fitted.length > 1) await animate(prompt, fitted);
  else process.stdout.write(draw(longest));
  note(`Scan it with the vault, ${NEXT}.`);
}

/** Reads line by line, and stops at the first whole answer: a camera's output has no end. */
export async function answerQr(options: JsonOption): Promise<void> {
  const waiting = await call('qr.list', {});
  if (process.stdin.isTTY) {
    if (waiting.length === 0) throw new Failure(NOTHING_WAITS);
    note("Paste or scan the vault's answer. End each code with Enter.");
  }
  let said = '';
  try {
    for await (const line of createInterface({ input: process.stdin })) {
      // The codes are ASCII, so UTF-16 differs only by its NULs and its byte-order mark.
      const text = line.replace(/[\0\ufeff\ufffd]/g, '');
      if (text.trim() === '') continue;
      const { state, id, have, total, problem } = await call('qr.answer', { text });
      if (state === 'failed') throw new Failure(`Nothing was signed: ${visible(problem ?? '')}`);
      if (state === 'signed') return report(options, { id }, `The signature for ${id} is valid.`);
      const progress = problem ? visible(problem) : `${have} of ${total} frames`;
      if (progress !== said) note(progress);
      said = progress;
    }
  } finally {
    process.stdin.destroy();
  }
  const stillWaiting = (await call('qr.list', {})).length > 0;
  throw new Failure(
    stillWaiting ? 'The input ended before the answer was whole. The request still waits.' : NOTHING_WAITS,
  );
}
