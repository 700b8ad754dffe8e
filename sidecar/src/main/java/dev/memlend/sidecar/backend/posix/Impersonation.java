package dev.memlend.sidecar.backend.posix;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Privileges;
import dev.memlend.linux.Stat;
import dev.memlend.linux.ThreadCredentials;
import dev.memlend.sidecar.backend.Caller;
import dev.memlend.sidecar.backend.Credentials;
import dev.memlend.sidecar.task.Action;
import java.util.List;
import java.util.Optional;
import java.util.function.IntFunction;

/**
 * Lets a server that runs as root act on the volume as its caller. Any other server acts as itself.
 * An action must start no thread, which would inherit the caller's credentials.
 */
public final class Impersonation {
  private final int ownGid = ThreadCredentials.gid();
  private final Privileges own = ownPrivileges();
  private final Credentials ownCredentials =
      new Credentials(new Caller.Fixed(ownGid, own), own.userWith(ownGid));
  private final CallerPrivileges callers;

  private Impersonation(IntFunction<Optional<Privileges>> source, List<Integer> usualGroups) {
    callers = new CallerPrivileges(source, usualGroups);
  }

  /** For a server that made the mount itself, and so can see its callers in {@code /proc}. */
  public static Impersonation ofVisibleCallers() {
    return new Impersonation(Privileges::of, List.of());
  }

  /**
   * For a sidecar, which must ask the node plugin. Without an answer, a caller has the pod's
   * groups.
   */
  public static Impersonation ofPodCallers(IntFunction<Optional<Privileges>> plugin) {
    return new Impersonation(
        plugin, ownPrivileges().groups().stream().filter(gid -> gid != 0).toList());
  }

  /** An action that is refused runs again if the caller's privileges have just changed. */
  <T> T call(Caller caller, Action<T> action) throws ErrnoException {
    if (own.uid() != 0) {
      return action.run();
    }
    if (caller instanceof Caller.Fixed(int gid, var privileges)) {
      return callWith(privileges, gid, action);
    }
    var remembered = callers.of(caller);
    try {
      return callWith(remembered, caller.gid(), action);
    } catch (ErrnoException e) {
      var current = e.is(Errno.EACCES) || e.is(Errno.EPERM) ? callers.current(caller) : remembered;
      if (current.equals(remembered)) {
        throw e;
      }
      return callWith(current, caller.gid(), action);
    }
  }

  /** For what needs no permission of the caller's, on a volume that may squash root. */
  <T> T callAsServerOrOwner(Action<Stat> file, Action<T> action) throws ErrnoException {
    try {
      return action.run();
    } catch (ErrnoException e) {
      if (!e.is(Errno.EACCES) || own.uid() != 0) {
        throw e;
      }
      var stat = file.run();
      return callAs(stat.uid(), stat.gid(), action);
    }
  }

  /**
   * Whether the server cannot become this caller, so that the volume would judge the wrong user.
   */
  boolean isForeign(Caller caller) {
    return own.uid() != 0 && caller.uid() != own.uid();
  }

  /** Whether no mode keeps the server out of a local volume. */
  boolean overridesModes() {
    return (own.capabilities() & ThreadCredentials.DAC_OVERRIDE) != 0;
  }

  Credentials credentialsOf(Caller caller) {
    if (own.uid() != 0) {
      return ownCredentials;
    }
    // It may go on to act as a file's owner, so what it learns is no user's.
    if (caller instanceof Caller.Server) {
      return new Credentials(caller, "server " + ownCredentials.user());
    }
    var privileges = callers.of(caller);
    return new Credentials(
        new Caller.Fixed(caller.gid(), privileges), privileges.userWith(caller.gid()));
  }

  Privileges privilegesOf(Caller caller) {
    return callers.of(caller);
  }

  /**
   * For writes: access was checked at the open, but quotas and the clearing of set-id bits go by
   * the user.
   */
  <T> T callAs(int uid, int gid, Action<T> action) throws ErrnoException {
    if (own.uid() != 0 || (uid == 0 && gid == ownGid)) {
      return action.run();
    }
    try {
      ThreadCredentials.assume(uid, gid);
      return action.run();
    } finally {
      ThreadCredentials.assume(0, ownGid);
    }
  }

  private <T> T callWith(Privileges caller, int gid, Action<T> action) throws ErrnoException {
    if (caller.groups().equals(own.groups())) {
      return callAs(caller.uid(), gid, () -> withCapabilities(caller, action));
    }
    ThreadCredentials.assumeGroups(caller.groups());
    try {
      return callAs(caller.uid(), gid, () -> withCapabilities(caller, action));
    } finally {
      ThreadCredentials.assumeGroups(own.groups());
    }
  }

  private <T> T withCapabilities(Privileges caller, Action<T> action) throws ErrnoException {
    int present = caller.uid() == 0 ? own.capabilities() : 0;
    int wanted = caller.capabilities() & own.capabilities();
    if (wanted == present) {
      return action.run();
    }
    ThreadCredentials.assumeCapabilities(wanted);
    try {
      return action.run();
    } finally {
      ThreadCredentials.assumeCapabilities(present);
    }
  }

  private static Privileges ownPrivileges() {
    return Privileges.of(ProcessHandle.current().pid())
        .orElseThrow(() -> new IllegalStateException("/proc is not mounted"));
  }
}
