import { messageOf } from '../../../core/failure.js';
import { parseJson } from '../../../core/text/json.js';
import { httpRequest } from '../../../net/http-request.js';
import { isLoopbackUrl } from '../../../net/url.js';
import type { OidcSettings } from '../../config/web.js';
import type { Page, Uses } from '../../parts.js';
import { listApprovers } from '../../store/approvers.js';
import type { Finding } from './finding.js';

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
  const about = { check: 'page', subject: page.url } as const;
  const detail = await whyUnreached(page, proxy).catch(messageOf);
  if (!detail) return { ...about, state: 'ok', detail: 'reaches this bunker' };
  const { host, port } = page.listen;
  const fix =
    page.url === `http://localhost:${port}`
      ? 'Let the page listen on 127.0.0.1, which is where a browser looks for localhost.'
      : `Make the TLS proxy pass requests to ${host}:${port} with their headers unchanged, or correct public_url under [web].`;
  return { ...about, state: 'fail', detail, fix };
}

async function checkProvider({ issuer }: OidcSettings, proxy: string | undefined): Promise<Finding> {
  const about = { check: 'page', subject: issuer } as const;
  const url = new URL(`${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`);
  const detail = await httpRequest(url, { method: 'GET', headers: {}, proxy, ...LIMITS }).then(({ body }) => {
    const named = URL.parse(String(Object(parseJson(body)).issuer))?.href;
    return named === issuer ? undefined : 'it does not describe itself as this OpenID Connect issuer';
  }, messageOf);
  if (!detail) return { ...about, state: 'ok', detail: 'the login provider answers' };
  return { ...about, state: 'fail', detail, fix: 'Check oidc_issuer under [web], and the network.' };
}

function checkPasskeys({ store }: Uses<'store'>, { url }: Page): Finding[] {
  const passkeys = listApprovers(store, 'passkey');
  const about = { check: 'page', state: 'warn' } as const;
  if (passkeys.length === 0) {
    const fix = 'Enrol one with `bunkerd approver add NAME`.';
    return [{ ...about, subject: 'passkeys', detail: 'there is none, so nothing can be approved on the page', fix }];
  }
  return passkeys
    .filter(({ details }) => details.rpId !== new URL(url).hostname)
    .map(({ name, details }) => ({
      ...about,
      subject: name,
      detail: `this passkey was made for ${details.rpId}, and works nowhere else`,
      fix: 'Remove it with `bunkerd approver remove`, and add it again.',
    }));
}

const SAME_USER: Finding = {
  check: 'page',
  subject: 'user',
  state: 'warn',
  detail: "it runs as the daemon's user, so a break-in there could reach the bunker",
  fix: 'Run `sudo bunkerd service install`, which gives it a user of its own.',
};

export async function checkPage(parts: Uses<'paths' | 'store' | 'config' | 'page'>): Promise<Finding[]> {
  const { page, config } = parts;
  if (!page) return [];
  const { oidc } = config.web;
  const reached = [checkAddress(page, config.proxy), ...(oidc ? [checkProvider(oidc, config.proxy)] : [])];
  const user = parts.paths.system && !page.ownUser ? [SAME_USER] : [];
  return [...(await Promise.all(reached)), ...user, ...checkPasskeys(parts, page)];
}
