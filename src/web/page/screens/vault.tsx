import { LOCKING } from '../../../core/review/choices.js';
import { Decide, useSubject } from '../parts/gate.js';
import { Blank, Note, Title, Words } from '../parts/layout.js';
import { act } from '../passkey.js';
import { say, useWork } from '../state.js';
import type { Standing } from './request.js';

export function Vault({ standing, approver }: { standing: Standing; approver: string }) {
  const { locked, problem } = standing;
  const [busy, run] = useWork();
  const subject = useSubject(!locked && !busy && 'lock');
  const lock = () => run(async () => say((await act('lock', {})).said));
  return (
    <>
      <Title>Vault</Title>
      <Blank icon="vault">
        <h2>{locked ? 'The vault is locked' : 'The vault is open'}</h2>
        <p>{locked ? 'Nothing is signed or decrypted.' : `If you lock it, ${LOCKING.join(' ')}`}</p>
        <p>
          <Words text="This page never takes the passphrase. To unlock, run `bunkerd unlock` on the server." />
        </p>
        {!locked && (
          <Decide subject={subject} look="danger" decide={lock}>
            Lock the vault
          </Decide>
        )}
      </Blank>
      {!locked && problem && <Note text={`Not ready: ${problem}`} />}
      <p class="faint centred">You are signed in as {approver}.</p>
    </>
  );
}
