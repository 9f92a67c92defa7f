import { useEffect } from 'preact/hooks';
import { reachable } from '../api.js';
import { useCell } from '../cell.js';
import { message } from '../news.js';
import { Icon } from './icon.js';

const MESSAGE_MS = 5000;

/** Messages float over the page, so that nothing moves as they come and go. Trouble stays until it is dismissed. */
export function Toast() {
  const [said, online] = [useCell(message), useCell(reachable)];
  useEffect(() => {
    if (said?.news !== 'good' && said?.news !== 'plain') return;
    const timer = setTimeout(() => message.set(undefined), MESSAGE_MS + 30 * said.text.length);
    return () => clearTimeout(timer);
  }, [said]);
  return (
    <div class="toasts" role="status">
      {said && (
        <p class={`toast ${said.news}`}>
          <span>{said.text}</span>
          <button type="button" class="quiet" aria-label="Dismiss" onClick={() => message.set(undefined)}>
            <Icon name="close" />
          </button>
        </p>
      )}
      {!online && <p class="toast bad">bunkerd cannot be reached. This reconnects as soon as it is back.</p>}
    </div>
  );
}
