// The simulation can fail: with a fix taken out of the program, the right check does.
import { expect, test } from 'vitest';
import { FIXES } from '../../sim/fixes.js';
import { outcomeOf, simulate } from './rig.js';

/** Any change to the program changes what a seed does, so no one seed is relied on to meet a fault. */
const SEEDS = 20;
const USUAL = '--days 0.2 --crashes 15';

/** What the failure has to say, and the run that gives its fault a good chance. */
const CASES = {
  'kept-address': [/got no answer/],
  'repeated-greeting': [/no greeting came/],
  'relay-proofs': [/never takes our replies|no relay that works/],
  paging: [/sign_event:1 \w+ (got no answer|was decided before an older request)/],
  'silence-to-strangers': [/was for another signer/],
  'cut-off-status': [/it says ready/],
  'review-in-digest': [/was shown .* and its record holds/],
  'stored-hold': [/was held by a guard, and then a rule released it/],
  records: [/left without its record/],
  rules: [/with no rule and no approval/],
  'compared-with': [/which a newer list had made untrue/],
  'sticky-hold': [/was held by a guard, and then a rule released it/],
  'rotated-keys': [/job\d+\.'s .* was served after its pairing ended/],
  'token-expiry': [/job\d+\.'s .* was served after its pairing ended/],
  'seen-events': [/decides .* again|got two answers/],
  'counted-uses': [/is use \d+ of|is more than \d+ in/],
  'hash-chain': [/does not verify/, '--days 0.01 --crashes 0'],
  'freed-replies': [/heap growth/, '--days 3 --crashes 0'],
  sweeping: [/rows in seen/],
};

test.each(Object.keys(FIXES))(
  'it catches the program without %s',
  async (name) => {
    const [why, flags = USUAL] = CASES[name];
    const failures = [];
    const isCaught = (failure) => failure?.check === FIXES[name].check && why.test(failure.why);
    for (let seed = 1; seed <= SEEDS && !failures.some(isCaught); seed++) {
      failures.push((await outcomeOf(`--seed ${seed} ${flags} --without ${name}`)).failure);
    }
    expect(failures.some(isCaught), JSON.stringify(failures)).toBe(true);
    if (FIXES[name].check !== 'answers') return;
    // Silence has many causes, so this shows that the fix made the difference.
    const { failure, command } = await outcomeOf(`--seed ${failures.length} ${flags}`);
    expect(failure, command).toBeNull();
  },
  900_000,
);

test('a failure prints its seed, and a command that repeats it', async () => {
  const first = await simulate('--days 0.1 --seed 7 --without records');
  expect(first).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/FAILED the check "authority".*\nRepeat seed 7 /),
  });
  const [, flags] = first.stdout.match(/npm run simulate -- (.*)/);
  expect(await simulate(flags)).toEqual(first);
});

test.each([
  ['--seed x', '--seed takes a number'],
  ['--days 0', '--days takes a number'],
  ['--without nothing', '--without takes one of: kept-address'],
])('%s is refused', async (flags, why) => {
  expect(await simulate(flags)).toMatchObject({ code: 2, stderr: expect.stringContaining(why) });
});
