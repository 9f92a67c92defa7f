import { Failure } from '../failure.js';

// A host is kept as `name` or `name:port`: lower case, in Punycode, with no final dot and no default port.

const MAX_HOST = 260;

function hostOfUrl(text: string): string | undefined {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^(http|ws)s?:$/.test(url.protocol) || url.host.length > MAX_HOST) return undefined;
  const name = url.hostname.replace(/\.$/, '');
  if (!/^([a-z0-9_-]+(\.[a-z0-9_-]+)*|\[[0-9a-f:]+\])$/.test(name)) return undefined;
  return url.port ? `${name}:${url.port}` : name;
}

const withScheme = (text: string): string => (/^[a-z]+:[/\\]/i.test(text.trim()) ? text : `https://${text}`);

/**
 * The host in a login's tag, which is a URL or a bare domain. It is `plain` when every URL parser must find the same
 * host: they disagree about user names, backslashes, escapes, spaces and missing slashes.
 */
export function readHost(value: string): { host: string; plain: boolean } | undefined {
  const url = withScheme(value);
  const host = hostOfUrl(url);
  return host ? { host, plain: /^[a-z]+:\/\/[^/?#\\@%\s\p{C}]+([/?#]|$)/iu.test(url) } : undefined;
}

/** A host as the owner writes it in a rule. `*.example.com` stands for every subdomain. */
export function parseHostPattern(text: string): string {
  const [, wildcard = '', rest = ''] = /^(\*\.)?(.*)$/s.exec(text.trim()) ?? [];
  const found = readHost(rest);
  if (!found?.plain) {
    throw new Failure(
      `"${text}" is not a host. Write it like example.com, example.com:8443 or *.example.com.`,
      'usage',
    );
  }
  if (!/^[a-z]+:\/\/[^/?#]+\/?$/i.test(withScheme(rest))) {
    const advice = `Write ${wildcard}${found.host}. For sign_http, a path goes in --path.`;
    throw new Failure(`This takes a whole host, not a path. ${advice}`, 'usage');
  }
  return wildcard + found.host;
}

export const withoutPort = (host: string): string => host.replace(/:\d+$/, '');

export const hostMatches = (pattern: string, host: string): boolean =>
  pattern.startsWith('*.') ? host.endsWith(pattern.slice(1)) : host === pattern;
