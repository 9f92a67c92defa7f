import { setTimeout as sleep } from 'node:timers/promises';
import { type Instance, render } from 'ink';
import { Gate } from '../core/review/pacing.js';
import { App, type AppOptions } from './app.js';
import type { Link } from './link.js';
import { after, type Session } from './shell.js';
import { type Input, readKeyboard } from './terminal/keyboard.js';
import { ENDING_SIGNALS, Screen } from './terminal/screen.js';

const LAST_ANSWER_MS = 1000;

/** Takes over the terminal, shows the app until it ends, and gives the terminal back however that happens. */
export async function runSession(link: Link, options: AppOptions): Promise<void> {
  const { stdin, stdout } = process;
  const screen = new Screen(stdout);
  let ink: Instance | undefined;
  let handler: ((input: Input) => void) | undefined;
  const { promise: ended, resolve: quit, reject: fail } = Promise.withResolvers<void>();

  const app = () => <App session={session} quit={quit} {...options} />;
  // This renders at once, so each key meets the screen that the one before it left.
  const draw = () => ink?.rerender(app());
  const gate = new Gate((then) => screen.whenSeen(then), draw, after);
  const session: Session = {
    link,
    gate,
    screen,
    takeInput(next) {
      handler = next;
      return () => {
        if (handler === next) handler = undefined;
      };
    },
  };

  function repaint(): void {
    gate.disturb();
    draw();
    screen.repaint();
  }

  function onInput(input: Input): void {
    const name = input.type === 'key' ? input.name : undefined;
    if (name === 'ctrl-c') quit();
    else if (name === 'ctrl-l') repaint();
    else if (handler) handler(input);
    else gate.disturb();
    draw();
  }

  function restore(): void {
    screen.leave();
    // On a terminal that has hung up this emits an error, and there is nothing left to restore.
    if (!stdin.destroyed) stdin.setRawMode(false);
  }

  // A crash is printed after `uncaughtExceptionMonitor`, so it lands on the normal screen.
  const hooks: [NodeJS.EventEmitter, string, () => void][] = [
    ...ENDING_SIGNALS.map((signal): (typeof hooks)[number] => [process, signal, quit]),
    [process, 'exit', restore],
    [process, 'uncaughtExceptionMonitor', restore],
    [stdin, 'end', quit],
    [stdin, 'error', quit],
    [stdout, 'resize', repaint],
  ];
  for (const [emitter, event, hook] of hooks) emitter.on(event, hook);
  stdin.setRawMode(true);
  const stopReading = readKeyboard(stdin, { input: onInput, statusAnswer: () => screen.answered() });
  // Nobody will restart a daemon that this TUI came with.
  const onLink = () => (options.ownsDaemon && !link.connected ? quit() : draw());
  const stopListening = link.listen((topic) => topic === 'link' && onLink());
  screen.enter();
  try {
    // With `debug`, Ink writes each frame whole and as it is committed, which is what the screen and the gate need.
    const frames = screen.frames as NodeJS.WriteStream;
    ink = render(app(), { stdout: frames, debug: true, patchConsole: false, isScreenReaderEnabled: false });
    ink.waitUntilExit().catch(fail);
    onLink();
    await ended;
  } finally {
    stopListening();
    const last = ink;
    ink = undefined;
    screen.leave();
    last?.unmount();
    for (let waited = 0; screen.awaitsAnswer && !stdin.destroyed && waited < LAST_ANSWER_MS; waited += 10)
      await sleep(10);
    stopReading();
    restore();
    for (const [emitter, event, hook] of hooks) emitter.off(event, hook);
  }
}
