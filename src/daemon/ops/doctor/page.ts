import { messageOf } from '../../../core/failure.js';
import { parseJson } from '../../../core/text/json.js';
import { httpRequest } from '../../../net/http-request.js';
import { isLoopbackUrl } from '../../../net/url.js';
import type { OidcSettings } from '../../config/web.js';
import type { Page, Uses } from '../../parts.js';
import { listApprovers } from '../../store/approvers.js';
import { about, type Finding } from './finding.js';

const LIMITS = { timeoutMs: 10_000, maxBodyBytes: 256 * 1024 };

const proxyFor = (url: string, proxy: string | undefined) =>
  isLoopbackUrl(url.replace(/^http/, 'ws')) ? undefined : proxy;

/** Asks as a browser would, for a path that only this very daemon's page knows. */
async function whyUnreached({ url, listen, probe }: Page, proxy: string | undefined): Promise<string | undefined> {
  const { host } = new URL(url);
  const target = new URL(`/api/probe/${probe}`, url);
  // A browser tries both of the loopback addresses that this name stands for.
  if (url === `http://localhost:${listen.port}` && ['127.0.0.1', '::1'].includes(listen.host)) {
    target.hostname = listen.host === '::1' ? '[::1]' : listen.host;
  }
  const { status, headers, body } = await httpRequest(target, {
    method: 'POST',
    headers: { Host: host, Origin: url },
    proxy: proxyFor(url, proxy),
    ...LIMITS,
  });
  if (status === 421) return 'the proxy does not pass on the Host header';
  if (status === 403) return 'it answered 403: the proxy refuses requests, or changes their Origin header';
  if (body !== '{"reached":true}') return `something other than this bunker answered, with HTTP status ${status}`;
  const policy = `${headers['content-security-policy']}`;
  return policy.includes("frame-ancestors 'none'") ? undefined : 'the proxy drops the Content-Security-Policy header';
}

async function checkAddress(page: Page, proxy: string | undefined): Promise<Finding> {
  const { ok, fail } = about('page', page.url);
  const { host, port } = page.listen;
  if (page.fault) {
    const fix = `It is started again by itself. If this lasts, see that ${host}:${port} is free, and read the daemon's log.`;
    return fail(`its process has stopped: ${page.fault}`, fix);
  }
  const detail = await whyUnreached(page, proxy).catch(messageOf);
  if (!detail) return ok('reaches this bunker');
  const fix =
    page.url === `http://localhost:${port}`
      ? 'Let the page listen on 127.0.0.1, which is where a browser looks for localhost.'
      : `Make the TLS proxy pass requests to ${host}:${port} with their headers unchanged, or correct public_url under [web].`;
  return fail(detail, fix);
}

async function checkProvider({ issuer }: OidcSettings, proxy: string | undefined): Promise<Finding> {
  const { ok, fail } = about('page', issuer);
  const url = new URL(`${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`);
  const detail = await httpRequest(url, { method: 'GET', headers: {}, proxy, ...LIMITS }).then(({ body }) => {
    const named = URL.parse(String(Object(parseJson(body)).issuer))?.href;
    return named === issuer ? undefined : 'it does not describe itself as this OpenID Connect issuer';
  }, messageOf);
  return detail ? fail(detail, 'Check oidc_issuer under [web], and the network.') : ok('the login provider answers');
}

function checkPasskeys({ store }: Uses<'store'>, { url }: Page): Finding[] {
  const passkeys = listApprovers(store, 'passkey');
  if (passkeys.length === 0) {
    const fix = 'Enrol one with `bunkerd approver add NAME`.';
    return [about('page', 'passkeys').warn('there is none, so nothing can be approved on the page', fix)];
  }
  const fix = 'Remove it with `bunkerd approver remove`, and add it again.';
  return passkeys.flatMap(({ name, details: { rpId } }) => {
    if (rpId === new URL(url).hostname) return [];
    return about('page', name).warn(`this passkey was made for ${rpId}, and works nowhere else`, fix);
  });
}

const SAME_USER = about('page', 'user').warn(
  "it runs as the daemon's user, so a break-in there could reach the bunker",
  'Run `sudo bunkerd service install`, which gives it a user of its own.',
);

export async function checkPage(parts: Uses<'paths' | 'store' | 'config' | 'page'>): Promise<Finding[]> {
  const { page, config } = parts;
  if (!page) return [];
  const { oidc } = config.web;
  const reached = [checkAddress(page, config.proxy), ...(oidc ? [checkProvider(oidc, config.proxy)] : [])];
  const user = parts.paths.system && !page.ownUser ? [SAME_USER] : [];
  return [...(await Promise.all(reached)), ...user, ...checkPasskeys(parts, page)];
}
