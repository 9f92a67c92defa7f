import { execSync } from 'node:child_process';
import { lacking } from './needs.js';

/** Where the system's libsecp256k1 is, by the loader's own list and not by bunkerd's word. */
export const LIBSECP = /\S*\/libsecp256k1\.so\.[1-9]$/m.exec(execSync('/sbin/ldconfig -p || true').toString())?.[0];

export const lacksLibsecp = lacking("system library's", { libsecp256k1: LIBSECP });
