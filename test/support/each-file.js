// Runs for each test file, though a worker loads every other module only once.
import { afterAll } from 'vitest';
import { cleanUp } from './cleanup.js';

afterAll(cleanUp);
