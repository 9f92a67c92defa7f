import { FAULTS } from '../../tools/emulators/faults.js';
import { spelledAs } from '../options.js';

/** A route as it was typed, in its own spelling. Every device has an emulator, whose list loads no driver. */
export const routeName = spelledAs(['local', ...Object.keys(FAULTS)]);
