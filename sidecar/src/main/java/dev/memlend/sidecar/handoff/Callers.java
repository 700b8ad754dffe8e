package dev.memlend.sidecar.handoff;

import dev.memlend.sidecar.linux.ProcessStatus;

/** Tells who is behind a request, from the host's {@code /proc}. */
final class Callers {
  /** HUP, INT, QUIT, KILL and TERM. */
  private static final long ENDING_SIGNALS = 1 | 1 << 1 | 1 << 2 | 1 << 8 | 1 << 14;

  private static final long PF_EXITING = 4;
  private static final int FLAGS_FIELD_AFTER_NAME = 6;

  private final String podUid;

  Callers(String podUid) {
    this.podUid = podUid;
  }

  /**
   * False for kubelet and the container runtime, which cannot restart a sidecar while they wait for
   * it.
   */
  boolean isWorkload(int pid) {
    if (pid == 0) {
      return true;
    }
    // The systemd driver writes a UID's dashes as underscores. A container in the making is in the
    // pod's cgroup too.
    boolean inPod =
        ProcessStatus.read(pid, "cgroup")
            .map(groups -> groups.replace('_', '-').contains(podUid))
            .orElse(true);
    return inPod && !ProcessStatus.read(pid, "comm").orElse("").startsWith("runc:[");
  }

  /** Whether the caller has been told to stop, or is on its way out. */
  boolean isEnding(int pid) {
    return pid != 0
        && (ProcessStatus.of(pid)
                .map(status -> (status.pendingSignals() & ENDING_SIGNALS) != 0)
                .orElse(true)
            || isExiting(pid));
  }

  private static boolean isExiting(int pid) {
    return ProcessStatus.read(pid, "stat")
        .map(
            stat ->
                stat.substring(stat.lastIndexOf(')') + 2).split(" ", -1)[FLAGS_FIELD_AFTER_NAME])
        .map(flags -> (Long.parseLong(flags) & PF_EXITING) != 0)
        .orElse(true);
  }
}
