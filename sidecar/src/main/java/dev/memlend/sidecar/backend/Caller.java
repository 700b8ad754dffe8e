package dev.memlend.sidecar.backend;

import dev.memlend.linux.Privileges;

/** The thread that a call on the volume is made for, during one of its requests. */
public interface Caller {
  /** For work that needs no caller's permission. If the volume refuses it, the owner is tried. */
  Caller SERVER = new Server(0, 0, 0, 0);

  /** The type of {@link #SERVER}. */
  record Server(long id, int pid, int uid, int gid) implements Caller {}

  /** A caller's rights at one moment, with no thread behind them. */
  record Fixed(int gid, Privileges privileges) implements Caller {
    @Override
    public long id() {
      return 0;
    }

    @Override
    public int pid() {
      return 0;
    }

    @Override
    public int uid() {
      return privileges.uid();
    }
  }

  /** That of the request. */
  long id();

  /** In the mounter's PID namespace, or 0 if it is outside that or is the kernel itself. */
  int pid();

  int uid();

  int gid();
}
