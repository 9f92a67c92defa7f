// The daemon's end of the page's connection. That process faces the network, so nothing that it sends is trusted.
import type { Socket } from 'node:net';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import * as z from 'zod';
import { Failure, messageOf } from '../../core/failure.js';
import { Buckets } from '../../core/rates.js';
import { parseJson } from '../../core/text/json.js';
import { invoke } from '../acts/table.js';
import { loggedInAs, notSignedIn } from '../authority/caller.js';
import type { Bunker } from '../bunker.js';
import type { OidcSettings } from '../config/web.js';
import type { Page, Topic } from '../parts.js';
import { callSchema, errorOf, watch } from './server.js';
import { readLines, writeLine } from './socket.js';

/** All that the page is told of the config. */
export interface PageSettings extends Page {
  behindProxy: boolean;
  oidc?: OidcSettings;
  proxy?: string;
}

/** What the daemon sends unasked. `ended` is a login that was being watched for. */
export type PageNews = { settings: PageSettings } | { change: Topic } | { ended: string };

/** The largest body that the page takes, and a little more. */
const MAX_LINE = 1088 * 1024;
const MAX_IN_FLIGHT = 8;
const MAX_WATCHERS = 64;
const MAX_LOG_LINE = 400;
/** A login also ends by growing old, which is no change that anyone reports. */
const RECHECK_MS = 25_000;

const pageCallSchema = callSchema.extend({ login: z.string().max(100).default('') });
const reportSchema = z.object({ level: z.enum(['warn', 'error']), line: z.string() });

/** Serves one page process after another. The limits outlast each, so a page gains nothing by ending itself. */
export class PageSocket {
  /** In milliseconds of the daemon's own time: a tenth of it, in the long run. */
  readonly #time = new Buckets({ burst: 1000, perSecond: 100 });
  /** More than the page itself lets through. */
  readonly #strangers = new Buckets({ burst: 1500, perSecond: 120 });
  readonly #logLines = new Buckets({ burst: 20, perSecond: 1 / 60 });

  constructor(
    private readonly bunker: Bunker,
    private readonly page: Page,
  ) {}

  /** For a line that the page, or a stranger through it, can cause at will. */
  log(level: 'warn' | 'error', line: string): void {
    if (this.#logLines.admits()) this.bunker.log[level]({ from: 'page' }, line.slice(0, MAX_LOG_LINE));
  }

  serve(socket: Socket, onListening: () => void): void {
    const { bunker } = this;
    const gone = new AbortController();
    const watchers = new Set<string>();
    const tell = (news: PageNews) => writeLine(socket, news);

    const recheck = () => {
      for (const login of watchers) {
        if (watchers.size <= MAX_WATCHERS && this.#isLive(login)) continue;
        watchers.delete(login);
        tell({ ended: login });
      }
    };
    watch(bunker, socket, (topics) => {
      recheck();
      if (watchers.size > 0) for (const change of topics) tell({ change });
    });
    const timer = setInterval(recheck, RECHECK_MS).unref();
    // At once, so that a new proxy holds by the time that `reload` returns.
    const unlisten = bunker.changes.listen((topic) => topic === 'config' && tell({ settings: this.#settings() }));
    socket.once('close', () => {
      clearInterval(timer);
      unlisten();
      gone.abort(new Failure('The page stopped.'));
    });
    tell({ settings: this.#settings() });

    const run = ({ method, params, login }: z.output<typeof pageCallSchema>): unknown => {
      if (method === 'listening') return onListening();
      if (method === 'report') {
        const { level, line } = reportSchema.parse(params);
        return this.log(level, line);
      }
      if (!bunker.running) throw new Failure('bunkerd is starting. Try again in a moment.', 'not-running');
      const isLive = this.#isLive(login);
      if (!isLive && !this.#strangers.admits()) throw new Failure('Too many requests. Wait a few seconds.');
      if (method !== 'watch') return invoke(bunker, { via: 'page', login }, method, params, gone.signal);
      if (!isLive) throw notSignedIn();
      return void watchers.add(login);
    };

    this.#pace(socket, async (line) => {
      const call = pageCallSchema.safeParse(parseJson(line)).data;
      if (!call) return void socket.destroy();
      try {
        writeLine(socket, { id: call.id, result: await run(call) });
      } catch (error) {
        if (!(error instanceof Failure)) this.log('error', `internal error: ${messageOf(error)}`);
        writeLine(socket, { id: call.id, error: errorOf(error) });
      }
    });
  }

  /** Takes one line to a turn of the event loop, and reads no more while the page is over any limit. */
  #pace(socket: Socket, answer: (line: string) => Promise<void>): void {
    const lines: string[] = [];
    const inFlight = new Set<Promise<unknown>>();
    const work = async () => {
      socket.pause();
      for (const line of lines) {
        while (inFlight.size >= MAX_IN_FLIGHT) await Promise.race(inFlight);
        if (socket.writableNeedDrain) await new Promise((resolve) => socket.once('drain', resolve));
        await nextTurn();
        if (socket.destroyed) return;
        const began = performance.now();
        const answered: Promise<unknown> = answer(line).finally(() => inFlight.delete(answered));
        inFlight.add(answered);
        // A tick that is asked for here comes once the call has ended or waits for something, and before other work.
        await new Promise((resolve) => process.nextTick(resolve));
        const owed = this.#time.charge(performance.now() - began);
        if (owed > 0) await sleep(owed, undefined, { ref: false });
      }
      lines.length = 0;
      socket.resume();
    };
    readLines(socket, MAX_LINE, (line) => lines.push(line) === 1 && void work());
  }

  /** It is called from timers too, where a database that cannot be read must not end the daemon. */
  #isLive(login: string): boolean {
    try {
      return loggedInAs(this.bunker, login) !== undefined;
    } catch {
      return false;
    }
  }

  #settings(): PageSettings {
    const { web, proxy } = this.bunker.config;
    return { ...this.page, behindProxy: web.publicUrl !== undefined, oidc: web.oidc, proxy: web.oidc && proxy };
  }
}
