import { type Line, paragraph } from '../line.js';
import { Reader } from '../parts/dialogs.js';
import { useShell } from '../shell.js';

const SECTIONS: Record<string, [keys: string, meaning: string][]> = {
  Inbox: [
    ['a  d', 'Approve or deny the request on screen, once'],
    ['A  D', 'Allow or deny this sort of request, for a while or always'],
    ['enter', "Give the review the whole screen, or show a QR vault's code"],
    ['c', 'Say that you have read a review that changed on screen, so that it can be approved'],
    ['v', 'Show the raw v0 request'],
    ['·', 'Stands for a key until you have had time to see what it decides'],
  ],
  Everywhere: [
    ['1-5  tab', 'Change view'],
    ['↑↓  j k', 'Select; g and G go to the first and the last'],
    ['space  b', 'Scroll the lower panel by a page; J and K by a line'],
    ['paste', 'Pair the app whose nostrconnect:// link it is'],
    ['L', 'Lock or unlock the vault'],
    ['q  ctrl-c', 'Quit'],
  ],
  'Reading a request': [
    ['“Name”', "The app's own claim. The digits beside it start its key"],
    ['│ text', "The app's words, not bunkerd's"],
    ['\\u{202e}', 'A hidden or control character, spelled out'],
  ],
  Apps: [
    ['enter', 'Remove rules, or apply a preset'],
    ['u', "Add what the app's preset has gained"],
    ['n  s  x', 'Rename; suspend or resume; revoke'],
  ],
  Pair: [
    ['u  e  n', "Set the invite's uses, its expiry, or your name for the app"],
    ['s', "Make your key the invite's address, as --same-key does"],
  ],
  Transcript: [
    ['/', 'Search'],
    ['r', 'Make a receipt for the record, with the claims that you tick'],
    ['g', 'Go back to the newest record, and follow new ones'],
  ],
};

export function Help({ close }: { close(): void }) {
  const { width } = useShell().size;
  const lines = Object.entries(SECTIONS).flatMap(([title, entries], index): Line[] => [
    ...(index > 0 ? [[]] : []),
    [['strong', title]],
    ...entries.flatMap(([keys, meaning]) => paragraph(meaning, width, 'plain', ['accent', `  ${keys.padEnd(11)}`])),
  ]);
  const back = { keys: ['escape', 'q', 'enter', '?'], label: 'back', run: close };
  return <Reader modal title="Help" lines={lines} actions={[back]} />;
}
