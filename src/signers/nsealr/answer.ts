import { Failure } from '../../failure.js';
import { visibleStart } from '../../text/visible.js';
import { Refusal } from '../link.js';
import type { NsealrResponse, NsealrResult } from './wire.js';

/** The result that was asked for. Throws a `Failure` with the device's own code, known or not, for anything else. */
export function resultOf<Field extends keyof NsealrResult>(
  response: NsealrResponse,
  field: Field,
): NonNullable<NsealrResult[Field]> {
  if (!response.ok) {
    const { code, message } = response.error;
    const verdict = code === 'user_rejected' ? 'rejected on the device' : 'the device refused';
    throw new Refusal(verdict, ` (${visibleStart(code, 64)}): ${visibleStart(message, 200)}`);
  }
  const result = response.result[field];
  if (result === undefined) throw new Failure(`the device's answer has no ${field}`);
  return result;
}
