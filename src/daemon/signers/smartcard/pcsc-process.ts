// The only code that loads pcsc-mini. It runs as a process of its own, because that addon throws from a finalizer once
// pcscd has gone, and a command to a hung card cannot be cancelled: neither may take the daemon with it.
import { exchange } from './exchange.js';

/** APDUs in hex, sent in one transaction until one fails. */
export interface PcscOrder {
  reader: string;
  commands: string[];
}

export type PcscNews =
  | { type: 'unloadable'; message: string }
  | { type: 'started' }
  | { type: 'stopped'; code: string }
  | { type: 'reader'; name: string; state: 'card' | 'empty' | 'gone' }
  | { type: 'response'; hex: string }
  | { type: 'failed'; code: string };

interface Card {
  transmit(command: Uint8Array): Promise<Uint8Array>;
  transaction(): Promise<{ end(disposition: number): Promise<void> }>;
  disconnect(disposition: number): Promise<void>;
}

interface Reader {
  name(): string;
  connect(mode: number): Promise<Card>;
  on(event: 'change', listener: (status: { has(flag: number): boolean }) => void): void;
  on(event: 'disconnect', listener: () => void): void;
}

interface Client {
  start(): void;
  reader(name: string): Reader | undefined;
  on(event: 'reader', listener: (reader: Reader) => void): void;
  on(event: 'error', listener: (error: Error) => void): void;
}

// PC/SC's own constants.
const STATE_PRESENT = 0x20;
const SHARE_SHARED = 2;
const LEAVE_CARD = 0;

/** Not a literal in the import, so that bunkerd compiles without the package. */
const PACKAGE: string = 'pcsc-mini';
/** pcsc-mini cannot list readers: it announces each one, within milliseconds of starting. */
const ANNOUNCE_MS = 400;

const tell = (news: PcscNews) => process.send?.(news);
const codeOf = (error: unknown) => String(error instanceof Error && 'code' in error ? error.code : error);

/** In a transaction, so that no other program selects another applet half-way. The card is let go afterwards. */
async function carryOut(reader: Reader | undefined, commands: string[]): Promise<PcscNews> {
  if (!reader) return { type: 'failed', code: 'UnknownReader' };
  const card = await reader.connect(SHARE_SHARED);
  const transaction = card.transaction();
  try {
    await transaction;
    let hex = '9000';
    for (const command of commands) {
      if (!hex.endsWith('9000')) break;
      hex = (await exchange((bytes) => card.transmit(bytes), Buffer.from(command, 'hex'))).toString('hex');
    }
    return { type: 'response', hex };
  } finally {
    await transaction.then((it) => it.end(LEAVE_CARD)).catch(() => {});
    await card.disconnect(LEAVE_CARD).catch(() => {});
  }
}

function serve(client: Client): void {
  client.on('error', (error) => tell({ type: 'stopped', code: codeOf(error) }));
  client.on('reader', (reader) => {
    const name = reader.name();
    reader.on('change', (status) =>
      tell({ type: 'reader', name, state: status.has(STATE_PRESENT) ? 'card' : 'empty' }),
    );
    reader.on('disconnect', () => tell({ type: 'reader', name, state: 'gone' }));
  });
  process.on('message', ({ reader, commands }: PcscOrder) => {
    carryOut(client.reader(reader), commands).then(tell, (error) => tell({ type: 'failed', code: codeOf(error) }));
  });
  client.start();
  setTimeout(() => tell({ type: 'started' }), ANNOUNCE_MS);
}

// An ordinary exit would wait for the addon's threads.
process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
if (!process.connected) process.exit();
import(PACKAGE)
  .then(
    (library: { Client: new () => Client }) => serve(new library.Client()),
    (error) => void tell({ type: 'unloadable', message: String(error) }),
  )
  .catch((error) => tell({ type: 'stopped', code: codeOf(error) }));
