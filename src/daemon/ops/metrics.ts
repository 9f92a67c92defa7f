import type { IncomingMessage } from 'node:http';
import { codeOf, Failure, messageOf } from '../../core/failure.js';
import { createHttpServer, listenOn, tryPort } from '../../net/http-server.js';
import { type Address, isLoopbackUrl } from '../../net/url.js';
import type { RunningParts } from '../bunker.js';
import { countClients } from '../store/clients.js';
import { lastRecord } from '../transcript/checkpoints.js';
import { countDecisions } from '../transcript/query.js';
import { type ConditionParts, conditionOf, problemsOf } from './condition.js';

type MetricsParts = ConditionParts & RunningParts<'signers' | 'log'>;

/** One value, or one for each value of a label. */
type Samples = number | boolean | Iterable<readonly [labelled: string, value: number | boolean]>;

const CLIENT_STATES = ['active', 'suspended', 'revoked'] as const;
const SIGNER_STATES = ['ready', 'busy', 'offline'];

/** Prometheus's text format. JSON escapes a quote, a backslash and a newline just as it does. */
function metric(name: string, help: string, samples: Samples, label?: string): string {
  const lines =
    typeof samples === 'object'
      ? [...samples].map(([text, value]) => `${name}{${label}=${JSON.stringify(text)}} ${Number(value)}\n`)
      : [`${name} ${Number(samples)}\n`];
  return `# HELP ${name} ${help}\n# TYPE ${name} ${name.endsWith('_total') ? 'counter' : 'gauge'}\n${lines.join('')}`;
}

/** Counts decisions from the transcript at each scrape, which costs the request path nothing. */
function decisionCounter({ store }: RunningParts<'store'>): () => Samples {
  const counts = new Map([
    ['allow', 0],
    ['deny', 0],
  ]);
  let counted = lastRecord(store).seq;
  return () => {
    const rows = countDecisions(store, counted);
    counted = lastRecord(store).seq;
    for (const { decision, count } of rows) counts.set(decision, (counts.get(decision) ?? 0) + count);
    return counts;
  };
}

/** Every local user can read these, so they name no key and no client, and of a relay only its host. */
function metricsOf(parts: MetricsParts, decisions: Samples): string {
  const { store, signers, network } = parts;
  const condition = conditionOf(parts);
  const relays = new Map<string, boolean>();
  for (const { url, state } of network.pool.status()) {
    const { host } = new URL(url);
    relays.set(host, relays.get(host) || state === 'connected');
  }
  const health = signers.health();
  const clients = CLIENT_STATES.map((state) => [state, countClients(store, state, parts.now())] as const);
  const identities = SIGNER_STATES.map((state) => [state, health.filter((it) => it.state === state).length] as const);
  const cpu = process.cpuUsage();
  return [
    metric('bunkerd_healthy', 'Whether requests can be served.', problemsOf(condition).length === 0),
    metric('bunkerd_locked', 'Whether the vault is locked.', condition.locked),
    metric('bunkerd_database_writable', 'Whether the last write succeeded.', !condition.databaseFault),
    metric('bunkerd_pending_requests', 'Requests that wait for the owner, the vault or a device.', condition.pending),
    metric('bunkerd_requests_total', 'Requests recorded, by decision.', decisions, 'decision'),
    metric('bunkerd_transcript_records', 'Records in the transcript.', lastRecord(store).seq),
    metric('bunkerd_relay_connected', 'Whether a relay is connected and subscribed.', relays, 'relay'),
    metric('bunkerd_clients', 'Paired apps, by state.', clients, 'state'),
    metric('bunkerd_signers', 'Identities, by the state of their signer.', identities, 'state'),
    metric('process_resident_memory_bytes', 'Resident memory.', process.memoryUsage.rss()),
    metric('process_cpu_seconds_total', 'User and system CPU time.', (cpu.user + cpu.system) / 1e6),
    metric('process_start_time_seconds', 'When the daemon started.', Math.floor(performance.timeOrigin / 1000)),
  ].join('');
}

function respond(parts: MetricsParts, request: IncomingMessage, decisions: () => Samples): [number, string, string?] {
  // A web page can point its own name at 127.0.0.1, but the browser then sends that name.
  if (!isLoopbackUrl(`ws://${request.headers.host ?? 'localhost'}`)) return [403, 'Ask by a loopback address.\n'];
  if (request.method !== 'GET' && request.method !== 'HEAD') return [405, 'Use GET.\n'];
  const path = request.url?.split('?')[0];
  if (path === '/metrics') return [200, metricsOf(parts, decisions()), 'text/plain; version=0.0.4; charset=utf-8'];
  if (path !== '/health') return [404, 'There are /metrics and /health.\n'];
  const problems = problemsOf(conditionOf(parts));
  const healthy = problems.length === 0;
  return [healthy ? 200 : 503, `${JSON.stringify({ healthy, problems })}\n`, 'application/json'];
}

function cannotListen({ host, port }: Address, error: unknown): never {
  throw new Failure(`metrics cannot listen on ${host}:${port} (${codeOf(error)}). Change listen under [metrics].`);
}

/** Throws a `Failure` if metrics could not be served there. */
export const checkPort = (address: Address) => tryPort(address).catch((error) => cannotListen(address, error));

/** Serves `/metrics` and `/health`. Resolves to the function that stops it. */
export async function serveMetrics(parts: MetricsParts, address: Address): Promise<() => void> {
  const decisions = decisionCounter(parts);
  const server = createHttpServer({ connections: 32 }, (request, response) => {
    response.setHeader('Connection', 'close');
    try {
      const [status, body, type = 'text/plain; charset=utf-8'] = respond(parts, request, decisions);
      response.writeHead(status, { 'Content-Type': type }).end(body);
    } catch (error) {
      parts.log.error(`could not report metrics: ${messageOf(error)}`);
      response.writeHead(500).end();
    }
  });
  const port = await listenOn(server, address).catch((error) => cannotListen(address, error));
  server.on('error', (error) => parts.log.error(`metrics missed a connection: ${error.message}`));
  parts.log.info({ host: address.host, port }, 'serving metrics');
  return () => server.close().closeAllConnections();
}
