import { type Command, Option } from 'commander';
import { Failure } from '../../core/failure.js';
import { approverLabel } from '../../core/records/row.js';
import { ago } from '../../core/review/waiting.js';
import { formatLifetime } from '../../core/text/duration.js';
import { dataCommand, type JsonOption } from '../options.js';
import { call } from '../session.js';
import { showQrCode } from '../show-invite.js';
import { note, report, reportList } from '../terminal.js';

interface AddOptions extends JsonOption {
  oidc?: boolean;
  nostr?: string;
  relay?: string[];
}

/** Only the link goes to stdout. */
async function showLink(name: string, options: AddOptions): Promise<void> {
  const link = await call('approver.invite', { name, type: options.oidc ? 'oidc' : 'passkey' });
  if (!options.json) {
    showQrCode(link.url);
    const lifetime = formatLifetime(Math.ceil((link.expiresAt - Date.now()) / 1000) * 1000);
    const [step, gain] = options.oidc ? ['sign in', 'read, deny and lock'] : ['create a passkey', 'approve requests'];
    note(`Open this link and ${step}. It works once, and is valid ${lifetime}. Whoever uses it can ${gain}.`);
    if (new URL(link.url).hostname === 'localhost') {
      note('It opens only on this machine, or through an SSH tunnel. For a phone, set public_url under [web].');
    }
  }
  report(options, link, link.url);
}

/** Only the bunker's npub goes to stdout. */
async function addByMessage(name: string, pubkey: string, options: AddOptions): Promise<void> {
  const added = await call('approver.add', { name, pubkey, relays: options.relay ?? [] });
  if (!options.json) {
    showQrCode(`nostr:${added.nprofile}`);
    note(
      `Added ${added.name}. ${added.running ? 'A greeting is on its way' : 'Once the daemon runs, a greeting comes'} from the key below. Look among your messenger's requests too.`,
      'Scan the code or follow that key, so that your messenger tells you when it writes.',
    );
  }
  report(options, added, added.npub);
  note(...added.warnings.map((warning) => `Warning: ${warning}`));
}

function add(name: string, options: AddOptions): Promise<void> {
  if (options.nostr !== undefined) return addByMessage(name, options.nostr, options);
  if (options.relay) throw new Failure('--relay is for an approver by private message. Add --nostr NPUB.', 'usage');
  return showLink(name, options);
}

export function register(program: Command): void {
  const approver = program.command('approver').description('Approve from a phone: by passkey, or by private message');

  dataCommand(
    approver,
    'add <name>',
    'Print a single-use link that enrols a passkey, or add an approver by private message',
  )
    .option(
      '--oidc',
      'let the link enrol an OpenID Connect login instead, which can read, deny, lock, suspend and revoke',
    )
    .addOption(new Option('--nostr <npub>', 'send reviews to this key by private message instead').conflicts('oidc'))
    .option('--relay <url...>', 'with --nostr: the relays where its messenger gets private messages')
    .action(add);

  dataCommand(approver, 'list', 'List the approvers').action(async (options: JsonOption) => {
    const approvers = await call('approver.list', {});
    const rows = approvers.map((it) => [it.name, it.type, ago(it.addedAt, Date.now()), it.at.join(' ')]);
    const none = 'There is no approver yet. `bunkerd approver add NAME` adds one.';
    await reportList(options, approvers, rows, none, ['NAME', 'TYPE', 'ADDED', 'AT']);
  });

  dataCommand(approver, 'remove <name>', 'Remove an approver at once, with their logins').action(
    async (name: string, options: JsonOption) => {
      const removed = await call('approver.remove', { name });
      report(options, removed, `Removed ${approverLabel(removed)}.`);
    },
  );
}
