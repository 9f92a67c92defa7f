import { widest } from '../../text/cells.js';
import { clientLabel, clientName, type Named } from '../../text/visible.js';

const NAME_COLUMNS = 24;

/** An app's label for a panel's edge. The name is what gets cut, so a long one cannot push the key out of sight. */
export function appTitle(app: Named): string {
  let length = NAME_COLUMNS;
  while (widest(clientName(app, length)) > NAME_COLUMNS) length--;
  return clientLabel(app, length);
}
