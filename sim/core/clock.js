// The virtual clock. Everything that happens in a run is a turn in its queue, so the real time has no say in the order.

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** The date at which every run starts. */
export const EPOCH = Date.UTC(2030, 0, 1);

/** The date in seconds, as events carry it. */
export const dateAt = (time) => Math.floor((EPOCH + time) / SECOND);

const isBefore = (a, b) => a.time < b.time || (a.time === b.time && a.serial < b.serial);

class Clock {
  /** Whole milliseconds since the run began. It stands still during a turn. */
  now = 0;
  turns = 0;
  #heap = [];
  #serial = 0;
  #stopped = false;
  /** The real work that the present turn waits for. */
  #work;

  get date() {
    return dateAt(this.now);
  }

  /** Returns the turn, which is cancelled by clearing its `act`. */
  after(ms, act) {
    const turn = { time: this.now + Math.max(0, Math.ceil(ms)), serial: this.#serial++, act };
    const heap = this.#heap;
    let place = heap.length;
    for (let parent = (place - 1) >> 1; place > 0 && isBefore(turn, heap[parent]); parent = (place - 1) >> 1) {
      heap[place] = heap[parent];
      place = parent;
    }
    heap[place] = turn;
    return turn;
  }

  sleep(ms) {
    return new Promise((resolve) => this.after(ms, resolve));
  }

  /** For work that takes real time. It gets a turn that waits for it, and so ends at the same point in every run. */
  inTurn(work) {
    return new Promise((resolve, reject) =>
      this.after(0, () => {
        this.#work = work().then(resolve, reject);
      }),
    );
  }

  /** Takes turns until `stop`. What a turn throws goes to `onError`. */
  async run(onError) {
    while (!this.#stopped && this.#heap.length > 0) {
      const { time, act } = this.#shift();
      if (!act) continue;
      this.now = time;
      this.turns++;
      try {
        act();
      } catch (error) {
        onError(error);
      }
      if (this.#work) await this.#work;
      this.#work = undefined;
      // A tick that is queued from a promise job runs once no other job is left, and lets no real I/O in between.
      await new Promise(process.nextTick);
    }
  }

  stop() {
    this.#stopped = true;
  }

  #shift() {
    const heap = this.#heap;
    const [first] = heap;
    const last = heap.pop();
    if (last === first) return first;
    let place = 0;
    for (let child = 1; child < heap.length; child = 2 * place + 1) {
      if (child + 1 < heap.length && isBefore(heap[child + 1], heap[child])) child++;
      if (!isBefore(heap[child], last)) break;
      heap[place] = heap[child];
      place = child;
    }
    heap[place] = last;
    return first;
  }
}

export const clock = new Clock();
