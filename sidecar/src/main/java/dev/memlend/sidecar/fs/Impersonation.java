package dev.memlend.sidecar.fs;

import dev.memlend.sidecar.fuse.Request;
import dev.memlend.sidecar.linux.Credentials;
import dev.memlend.sidecar.linux.ErrnoException;
import dev.memlend.sidecar.linux.ProcessStatus;
import java.util.Arrays;
import java.util.function.IntFunction;
import org.jspecify.annotations.Nullable;

/**
 * Lets a server that runs as root act on the origin as its caller. Any other server acts as itself.
 */
public final class Impersonation {
  private final boolean root = Credentials.uid() == 0;
  private final int ownGid = Credentials.gid();
  private final int[] ownGroups = groupsOf(ProcessHandle.current().pid());
  private final IntFunction<int[]> groupsOfCaller;

  private Impersonation(IntFunction<int[]> groupsOfCaller) {
    this.groupsOfCaller = groupsOfCaller;
  }

  /** For a server that made the mount itself, and so can see its callers in {@code /proc}. */
  public static Impersonation ofVisibleCallers() {
    return new Impersonation(Impersonation::groupsOf);
  }

  /** For a sidecar, which cannot see its callers, but was given the pod's groups as they were. */
  public static Impersonation ofPodCallers() {
    int[] podGroups =
        Arrays.stream(groupsOf(ProcessHandle.current().pid())).filter(gid -> gid != 0).toArray();
    return new Impersonation(pid -> podGroups);
  }

  <T extends @Nullable Object> T call(Request caller, Action<T> action) throws ErrnoException {
    if (isSelf(caller.uid(), caller.gid())) {
      return action.run();
    }
    Credentials.assumeGroups(groupsOfCaller.apply(caller.pid()));
    try {
      return callAs(caller.uid(), caller.gid(), action);
    } finally {
      Credentials.assumeGroups(ownGroups);
    }
  }

  void run(Request caller, Action.Step step) throws ErrnoException {
    call(caller, step.asAction());
  }

  /**
   * For writes: access was checked at the open, but quotas and the clearing of set-id bits go by
   * the user.
   */
  <T extends @Nullable Object> T callAs(int uid, int gid, Action<T> action) throws ErrnoException {
    if (isSelf(uid, gid)) {
      return action.run();
    }
    try {
      Credentials.assume(uid, gid);
      return action.run();
    } finally {
      Credentials.assume(0, ownGid);
    }
  }

  private boolean isSelf(int uid, int gid) {
    return !root || (uid == 0 && gid == ownGid);
  }

  private static int[] groupsOf(long pid) {
    return ProcessStatus.of(pid).map(ProcessStatus::groups).orElseGet(() -> new int[0]);
  }
}
