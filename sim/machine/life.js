/** One run of the daemon's process, and what the kernel would take from it when it dies. */
class Life {
  alive = false;
  timers = new Set();
  sockets = new Set();
  databases = new Set();

  begin() {
    // Not sooner: the dead daemon's last promise jobs may still read. Its writes have failed since it died.
    for (const database of this.databases) database.close();
    this.alive = true;
  }

  /** It can come in the middle of a turn. Nothing that the daemon does afterwards has any effect. */
  end() {
    this.alive = false;
    for (const timer of this.timers) timer.close();
    for (const socket of this.sockets) socket.abandon();
  }
}

export const life = new Life();
