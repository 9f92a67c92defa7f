// Stands in for better-sqlite3: the real one on real files, with a say in whether each commit reaches the disk.
import Sqlite from 'better-sqlite3';
import { life } from './life.js';

export const disk = {
  /** Asked as a transaction that has written is about to commit. */
  hasRoom: () => true,
  /** Told just `before` and just `after` such a commit, which are the moments at which a crash matters most. */
  onCommit: (_moment) => {},
};

export default class Database extends Sqlite {
  #changes;
  #pragmas = 0;

  constructor(...args) {
    super(...args);
    life.databases.add(this);
  }

  close() {
    life.databases.delete(this);
    return super.close();
  }

  pragma(text, options) {
    if (text.includes('=')) this.#pragmas++;
    // Only the process dies here, never the kernel, so waiting for the real disk would change nothing but the speed.
    return super.pragma(text.replace(/^synchronous = \w+/, 'synchronous = OFF'), options);
  }

  transaction(change) {
    const nested = super.transaction(change);
    let wrote = false;
    const outermost = super.transaction((...args) => {
      const before = this.#writes();
      const value = change(...args);
      wrote = this.#writes() > before;
      if (wrote) disk.onCommit('before');
      if (wrote && !(life.alive && disk.hasRoom())) throw new Sqlite.SqliteError('disk is full', 'SQLITE_FULL');
      return value;
    });
    const variant =
      (mode) =>
      (...args) => {
        if (this.inTransaction) return nested[mode](...args);
        const value = outermost[mode](...args);
        if (wrote) disk.onCommit('after');
        return value;
      };
    return Object.assign(variant('default'), { immediate: variant('immediate'), exclusive: variant('exclusive') });
  }

  #writes() {
    this.#changes ??= this.prepare('SELECT total_changes()').pluck();
    return this.#changes.get() + this.#pragmas;
  }
}
