package dev.memlend.plugin.supervisor;

import dev.memlend.linux.Privileges;
import dev.memlend.linux.ProcessStatus;
import java.util.Optional;

/**
 * Tells who is behind a request, from the host's {@code /proc}. Never from its {@code stat} file,
 * which waits for a caller that is inside {@code execve}.
 */
final class PodCallers {
  private final String podUid;

  PodCallers(String podUid) {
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

  /** A pod learns nothing of threads outside it. */
  Optional<Privileges> privilegesOf(int pid) {
    return isWorkload(pid) ? Privileges.of(pid) : Optional.empty();
  }

  boolean wasKilled(int pid) {
    return ProcessStatus.of(pid).map(ProcessStatus::wasKilled).orElse(false) && isWorkload(pid);
  }

  /** Whether the caller has been told to stop, or is on its way out. */
  boolean isEnding(int pid) {
    return pid != 0 && ProcessStatus.of(pid).map(ProcessStatus::isEnding).orElse(true);
  }
}
