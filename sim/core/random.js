import { createCipheriv, hash } from 'node:crypto';

const BLOCK = Buffer.alloc(1024);

/** A ChaCha20 key stream. Each actor has its own, so that one more draw by one of them does not change the others. */
export class Random {
  #name;
  #stream;
  #pool = Buffer.alloc(0);
  #used = 0;

  constructor(name) {
    this.#name = name;
    this.#stream = createCipheriv('chacha20', hash('sha256', name, 'buffer'), Buffer.alloc(16));
  }

  fork(name) {
    return new Random(`${this.#name}/${name}`);
  }

  bytes(length) {
    return this.#stream.update(Buffer.alloc(length));
  }

  /** From 0 up to, but never, 1. */
  fraction() {
    if (this.#used === this.#pool.length) [this.#pool, this.#used] = [this.#stream.update(BLOCK), 0];
    this.#used += 4;
    return this.#pool.readUInt32LE(this.#used - 4) / 2 ** 32;
  }

  chance(probability) {
    return this.fraction() < probability;
  }

  /** A whole number, with both ends included. */
  between(least, most) {
    return Math.floor(least + this.fraction() * (most - least + 1));
  }

  pick(choices) {
    return choices[this.between(0, choices.length - 1)];
  }

  /** Up to `count` different ones, in any order. */
  some(choices, count) {
    const left = [...choices];
    return Array.from(
      { length: Math.min(count, left.length) },
      () => left.splice(this.between(0, left.length - 1), 1)[0],
    );
  }
}
