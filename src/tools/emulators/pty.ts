import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Failure } from '../../core/failure.js';
import { visible } from '../../core/text/visible.js';
import { splitLines } from '../../daemon/signers/serial.js';
import type { Plug } from './puppet.js';

/** What an ESP32 prints before its firmware starts, the first of it at the wrong baud rate. */
export const BOOT_NOISE = '\xff\xfe\x00\x92ets Jul 29 2019 12:21:46\r\n\r\nrst:0x1 (POWERON_RESET),boot:0x13\r\n';

export const ENDLESS_LINE = 'x'.repeat(64 * 1024);

/** Boots a device that writes with `write`, and returns what reads its lines. */
export type Firmware = (write: (text: string) => void) => (line: string) => void;

/** Makes a serial port appear at `path`, with `firmware` behind it. Node cannot open a PTY, so socat does. */
export async function plugSerial(path: string, firmware: Firmware): Promise<Plug> {
  // socat would replace it.
  if (existsSync(path)) throw new Failure(`${path} already exists. Give a new path for the emulator's port.`, 'usage');
  const socat = spawn('socat', [`pty,raw,echo=0,link=${path.replace(/[^\w/.-]/g, '\\$&')}`, 'STDIO']);
  await once(socat, 'spawn').catch(() => {
    throw new Failure('A serial emulator needs socat to make its port. Install it, as with `sudo apt install socat`.');
  });
  let complaint = '';
  let ended = false;
  socat.stderr.on('data', (chunk) => (complaint += chunk));
  socat.stdin.on('error', () => {});
  const closed = once(socat, 'close').then(() => (ended = true));
  while (!existsSync(path)) {
    if (ended) throw new Failure(`socat could not make ${path}. Check its folder. (${visible(complaint.trim())})`);
    await sleep(10);
  }
  const line = firmware((text) => socat.stdin.write(text, 'latin1'));
  socat.stdout.on('data', splitLines({ line, endless() {} }));
  return {
    target: path,
    async unplug() {
      socat.kill();
      await closed;
      rmSync(path, { force: true });
    },
  };
}
