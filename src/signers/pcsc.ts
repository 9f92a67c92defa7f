import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, messageOf } from '../failure.js';
import { Unavailable } from './link.js';
import { loadOptional } from './optional.js';

export interface Card {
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
  stop(): void;
  reader(name: string): Reader | undefined;
  on(event: 'reader', listener: (reader: Reader) => void): void;
  on(event: 'error', listener: (error: Error) => void): void;
}

// PC/SC's own constants.
const STATE_PRESENT = 0x20;
const SHARE_SHARED = 2;
const LEAVE_CARD = 0;

/** pcsc-mini cannot list readers: it announces each one, within milliseconds of starting. */
const ANNOUNCE_MS = 400;

const NO_SERVICE = ['pcscd is not running', 'Start it with `sudo systemctl enable --now pcscd.socket`.'] as const;
const NO_CARD = ['there is no card in the reader', 'Insert it.'] as const;
const NO_READER = ['the card reader is not plugged in', '`bunkerd device list` shows the readers.'] as const;
const DEAD_CARD = ['the card does not answer', 'Take it out and insert it again, chip first.'] as const;

const EXPLANATIONS: Record<string, readonly [string, string]> = {
  NoService: NO_SERVICE,
  ServiceStopped: NO_SERVICE,
  CommError: NO_SERVICE,
  NoSmartCard: NO_CARD,
  RemovedCard: NO_CARD,
  UnknownReader: NO_READER,
  ReaderUnavailable: NO_READER,
  UnresponsiveCard: DEAD_CARD,
  NotTransacted: DEAD_CARD,
  SharingViolation: ['the card is busy', 'Close the program that holds it. For GnuPG: `gpgconf --kill scdaemon`.'],
  SecurityViolation: [
    'bunkerd has no permission to use pcscd',
    'Allow this user org.debian.pcsc-lite.access_pcsc and access_card in polkit: see docs/devices/smartcard.md.',
  ],
};

function explain(error: unknown): Unavailable {
  const code = codeOf(error) ?? messageOf(error);
  return new Unavailable(...(EXPLANATIONS[code] ?? [`PC/SC failed with ${code}`, 'Insert the card again.']));
}

/** A connection to pcscd, and what it knows of the readers. */
export class Pcsc {
  /** Whether each reader has a card in it. */
  readonly readers = new Map<string, boolean>();

  private constructor(private readonly client: Client) {}

  /** `onGone` is told when a card or a reader is taken away, and with no reader when pcscd itself is. */
  static async open(onGone: (why: Unavailable, reader?: string) => void = () => {}): Promise<Pcsc> {
    const library = await loadOptional<{ Client: new () => Client }>('pcsc-mini');
    try {
      const pcsc = new Pcsc(new library.Client());
      pcsc.client.on('error', (error) => onGone(explain(error)));
      pcsc.client.on('reader', (reader) => pcsc.#watch(reader, onGone));
      pcsc.client.start();
      await sleep(ANNOUNCE_MS);
      return pcsc;
    } catch (error) {
      throw explain(error);
    }
  }

  /** Runs `use` in a transaction, so that no other program selects another applet half-way, and then lets go. */
  async withCard<T>(name: string, use: (transmit: Card['transmit']) => Promise<T>): Promise<T> {
    const reader = this.client.reader(name);
    if (!reader) throw new Unavailable(...NO_READER);
    const explained = (error: unknown) => Promise.reject(explain(error));
    const card = await reader.connect(SHARE_SHARED).catch(explained);
    try {
      const transaction = await card.transaction().catch(explained);
      try {
        return await use((command) => card.transmit(command).catch(explained));
      } finally {
        await transaction.end(LEAVE_CARD).catch(() => {});
      }
    } finally {
      await card.disconnect(LEAVE_CARD).catch(() => {});
    }
  }

  close(): void {
    try {
      this.client.stop();
    } catch {
      // It throws when pcscd has gone first.
    }
  }

  #watch(reader: Reader, onGone: (why: Unavailable, reader: string) => void): void {
    const name = reader.name();
    reader.on('change', (status) => {
      const had = this.readers.get(name);
      this.readers.set(name, status.has(STATE_PRESENT));
      if (had && !status.has(STATE_PRESENT)) onGone(new Unavailable(...NO_CARD), name);
    });
    reader.on('disconnect', () => {
      this.readers.delete(name);
      onGone(new Unavailable(...NO_READER), name);
    });
  }
}
