import { kindOf, methodOf } from '../../../core/sorts/table.js';
import { clientLabel } from '../../../core/text/visible.js';
import type { RunningParts } from '../../bunker.js';
import type { NotifyEvent } from '../../config/schema.js';
import { requestUrl, type Topic } from '../../parts.js';
import { handleOf } from '../../requests/machine.js';
import { type ConditionParts, conditionOf, waitingText } from '../condition.js';
import { Channel, type News, SETTLE_MS, type Subject } from './channel.js';
import { NOTIFIERS, type Notice } from './senders.js';

/** A device that takes longer than this is waiting for a button, a PIN or a scan. */
const DEVICE_PATIENCE_MS = 5000;
const MAX_DETAILS = 10;

type NoticeParts = ConditionParts & RunningParts<'config' | 'log' | 'now' | 'page'>;

/** Tells the owner when bunkerd needs them. Nothing on the request path waits for it. */
export class Notifications implements News {
  readonly #channels: Channel[];
  /** The states that hold now. One that ends and comes back is a new subject. */
  readonly #spells = new Map<NotifyEvent, Subject>();
  readonly #stop = new AbortController();

  constructor(private readonly parts: NoticeParts) {
    this.#channels = (Object.keys(SETTLE_MS) as NotifyEvent[]).flatMap((event) =>
      NOTIFIERS.map((notifier) => new Channel(parts, this, notifier, event, this.#stop.signal)),
    );
  }

  react(topic: Topic): void {
    if (topic === 'pending') for (const channel of this.#channelsOf('pending')) channel.wake();
    if (topic !== 'lock' && topic !== 'relays' && topic !== 'config') return;
    const { locked, relaysDown } = conditionOf(this.parts);
    this.#follow('locked', locked);
    this.#follow('relays_down', relaysDown);
    if (topic !== 'config') return;
    for (const channel of this.#channels) {
      channel.reset();
      channel.forgetErrors();
      channel.wake();
    }
  }

  stop(): void {
    this.#stop.abort();
    for (const channel of this.#channels) channel.reset();
  }

  subjects(event: NotifyEvent): Subject[] {
    const { requests, unread, now } = this.parts;
    const spell = this.#spells.get(event);
    if (event !== 'pending') return spell ? [spell] : [];
    const tickets = requests.list().map((it) => ({
      key: handleOf(it),
      early: it.state.name === 'signing' && now() - it.createdAt < DEVICE_PATIENCE_MS,
    }));
    return [...tickets, ...unread.list().map((key) => ({ key }))];
  }

  notice(event: NotifyEvent): Notice {
    return { event, ...wordsFor(this.parts, event), pending: conditionOf(this.parts).pending, at: this.parts.now() };
  }

  #channelsOf(event: NotifyEvent): Channel[] {
    return this.#channels.filter((channel) => channel.event === event);
  }

  #follow(event: NotifyEvent, holds: boolean): void {
    if (holds === this.#spells.has(event)) return;
    if (holds) this.#spells.set(event, { key: {} });
    else this.#spells.delete(event);
    for (const channel of this.#channelsOf(event)) {
      if (holds) channel.wake();
      else channel.reset();
    }
  }
}

function wordsFor(parts: NoticeParts, event: NotifyEvent): Pick<Notice, 'title' | 'message' | 'url' | 'requests'> {
  const { locked, lockCause, pending } = conditionOf(parts);
  if (event === 'locked') {
    const why = lockCause ? ` It could not unlock itself: ${lockCause}. \`bunkerd doctor\` has the fix.` : '';
    return { title: 'bunkerd is locked', message: `Nothing is signed until you run \`bunkerd unlock\`.${why}` };
  }
  if (event === 'relays_down') {
    return { title: 'bunkerd has no relay', message: 'All relays are down. `bunkerd doctor` says why.' };
  }
  const waiting = parts.requests.list();
  const linked = waiting.findLast(({ state }) => state.name === 'asking') ?? waiting.at(-1);
  const url = linked && requestUrl(parts, linked.request.id);
  const open = url ? `. Open ${url}` : '. Open `bunkerd tui`.';
  const advice = locked ? ', and bunkerd is locked. Run `bunkerd unlock`.' : open;
  const words = { title: 'bunkerd needs you', message: waitingText(pending) + advice, url };
  if (!parts.config.notify.details) return words;
  const newest = waiting.slice(-MAX_DETAILS);
  const requests = newest.map(({ request, client }) => ({
    id: request.id,
    client: clientLabel(client),
    method: methodOf(request),
    kind: kindOf(request),
  }));
  const lines = requests.map((it) => `${it.client}: ${it.method}${it.kind === null ? '' : `, kind ${it.kind}`}`);
  return { ...words, message: [words.message, ...new Set(lines)].join('\n'), requests };
}
