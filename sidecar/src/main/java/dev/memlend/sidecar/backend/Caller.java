package dev.memlend.sidecar.backend;

/** The thread that a call on the volume is made for, during one of its requests. */
public interface Caller {
  /** For work that needs no caller's permission. If the volume refuses it, the owner is tried. */
  Caller SERVER = new Server(0, 0, 0, 0);

  /** The type of {@link #SERVER}. */
  record Server(long id, int pid, int uid, int gid) implements Caller {}

  /** That of the request. */
  long id();

  /** In the mounter's PID namespace, or 0 if it is outside that or is the kernel itself. */
  int pid();

  int uid();

  int gid();
}
