import { fork } from 'node:child_process';
import { fromHex, toHex } from '../../../core/nostr/event.js';
import { Unavailable, unloadable } from '../link.js';
import { Replies } from '../replies.js';
import type { PcscNews, PcscOrder } from './pcsc-process.js';

const ANSWER_MS = 20_000;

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

const explain = (code: string): Unavailable =>
  new Unavailable(...(EXPLANATIONS[code] ?? [`PC/SC failed with ${code}`, 'Insert the card again.']));

/** A connection to pcscd, and what it knows of the readers. */
export class Pcsc {
  /** Whether each reader has a card in it. */
  readonly readers = new Map<string, boolean>();
  readonly #process = fork(new URL('./pcsc-process.js', import.meta.url), {
    execArgv: [],
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  });
  readonly #replies = new Replies<PcscNews>();

  private constructor(private readonly onGone: (why: Unavailable, reader?: string) => void) {
    const ended = () => this.#end(new Unavailable('the connection to pcscd was lost', 'It is tried again by itself.'));
    this.#process.on('message', (news: PcscNews) => this.#hear(news));
    this.#process.on('error', ended).on('exit', ended);
  }

  /** `onGone` is told when a card or a reader is taken away, and with no reader when the whole connection is. */
  static async open(onGone: (why: Unavailable, reader?: string) => void = () => {}): Promise<Pcsc> {
    const pcsc = new Pcsc(onGone);
    if (await pcsc.#replies.next(({ type }) => type === 'started' || undefined, { ms: ANSWER_MS })) return pcsc;
    pcsc.close();
    throw new Unavailable('pcscd does not answer', 'Restart it with `sudo systemctl restart pcscd`.');
  }

  /** Sends the commands in turn, and gives the response to the last one, or to the first that fails. One at a time. */
  async send(reader: string, commands: Uint8Array[]): Promise<Uint8Array> {
    this.#process.send({ reader, commands: commands.map(toHex) } satisfies PcscOrder);
    const pick = (news: PcscNews) => {
      if (news.type === 'failed') throw explain(news.code);
      return news.type === 'response' ? fromHex(news.hex) : undefined;
    };
    const response = await this.#replies.next(pick, { ms: ANSWER_MS });
    if (response) return response;
    const hung = new Unavailable(...DEAD_CARD);
    this.#end(hung);
    throw hung;
  }

  close(): void {
    this.#process.kill('SIGKILL');
  }

  #end(why: Unavailable): void {
    this.close();
    this.#replies.fail(why);
    this.onGone(why);
  }

  #hear(news: PcscNews): void {
    if (news.type === 'unloadable') this.#end(unloadable('pcsc-mini', news.message));
    else if (news.type === 'stopped') this.#end(explain(news.code));
    else if (news.type === 'reader') this.#readerIs(news.name, news.state);
    else this.#replies.deliver(news);
  }

  #readerIs(name: string, state: 'card' | 'empty' | 'gone'): void {
    const hadCard = this.readers.get(name);
    if (state === 'gone') {
      this.readers.delete(name);
      this.onGone(new Unavailable(...NO_READER), name);
    } else {
      this.readers.set(name, state === 'card');
      if (hadCard && state === 'empty') this.onGone(new Unavailable(...NO_CARD), name);
    }
  }
}
