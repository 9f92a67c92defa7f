import { Failure } from '../failure.js';
import { matchChoice, unquote } from '../text/words.js';
import { AGENT_PROFILES, type AgentProfile } from './call.js';
import { ed25519Jwk, thumbprint } from './ed25519.js';

/** How `Signature-Agent` is written: as a bare URL, or as the IETF draft's dictionary. */
const AGENT_FORMS = ['url', 'dictionary'] as const;
/** ERC-8128's two dialects, named for how their `keyid` starts. */
const DIALECTS = ['erc8128', 'eip155'] as const;
export type Dialect = (typeof DIALECTS)[number];

/** What a key is for. It never changes. */
export type AgentTerms =
  | { profile: 'rfc9421' }
  | { profile: 'web-bot-auth'; agent: string; agentForm: (typeof AGENT_FORMS)[number] }
  | { profile: 'erc8128'; chain: number; dialect: Dialect };

/** All but its secret. `public` is an Ed25519 public key in hex, or an Ethereum address in lower case. */
export type AgentKey = AgentTerms & { name: string; public: string };

/** The terms as the owner writes them. */
export interface AgentOptions {
  profile: string;
  agent?: string;
  agentForm?: string;
  chain?: number;
  dialect?: string;
}

const usage = (message: string) => new Failure(message, 'usage');

export const isAgentKeyName = (text: string): boolean =>
  /^[a-z0-9][\w.-]{0,31}$/i.test(text) && !/^(nsec|ncryptsec)1/i.test(text);

export function parseAgentKeyName(text: string): string {
  const name = unquote(text);
  if (isAgentKeyName(name)) return name;
  throw usage('The name of an agent key has up to 32 of a-z, digits, dots, dashes and underscores, such as "crawler".');
}

function choose<Choice extends string>(text: string, choices: readonly Choice[], flag: string): Choice {
  const choice = matchChoice(text, choices);
  if (choice) return choice;
  throw usage(`${flag} takes one of: ${choices.join(', ')}.`);
}

function parseAgentUrl(text = ''): string {
  const given = unquote(text);
  const address = given.includes('://') ? given : `https://${given}`;
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (url?.protocol !== 'https:' || url.href !== url.origin + url.pathname || url.href.length > 256) {
    throw usage('Say where the key directory will be, as an https URL with no query: --agent https://bot.example.');
  }
  return url.pathname === '/' ? url.origin : url.href;
}

export function parseAgentTerms({ agent, agentForm, chain, dialect, ...options }: AgentOptions): AgentTerms {
  const profile = choose(options.profile, AGENT_PROFILES, '--profile');
  const onlyFor = (owner: AgentProfile, flags: string, given: unknown) => {
    if (given !== undefined && profile !== owner) throw usage(`${flags} are only for --profile ${owner}.`);
  };
  onlyFor('web-bot-auth', '--agent and --agent-form', agent ?? agentForm);
  onlyFor('erc8128', '--chain and --dialect', chain ?? dialect);
  switch (profile) {
    case 'rfc9421':
      return { profile };
    case 'web-bot-auth':
      return {
        profile,
        agent: parseAgentUrl(agent),
        agentForm: choose(agentForm ?? 'url', AGENT_FORMS, '--agent-form'),
      };
    case 'erc8128':
      return { profile, chain: chain ?? 1, dialect: choose(dialect ?? 'erc8128', DIALECTS, '--dialect') };
  }
}

export const jwkOf = (key: AgentKey) => ed25519Jwk(Buffer.from(key.public, 'hex'));

export const keyidOf = (key: AgentKey): string =>
  key.profile === 'erc8128' ? `${key.dialect}:${key.chain}:${key.public}` : thumbprint(jwkOf(key));
