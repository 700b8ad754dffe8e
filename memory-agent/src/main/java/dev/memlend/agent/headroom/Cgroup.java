package dev.memlend.agent.headroom;

import java.io.IOException;
import java.nio.file.DirectoryIteratorException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** One folder of the memory controller, in either version's terms. */
record Cgroup(Path folder, boolean v2, KernelFiles files) {
  static final long UNLIMITED = Long.MAX_VALUE;

  /** The top of the hierarchy at, or for v1 beneath, a place like /sys/fs/cgroup. */
  static Optional<Cgroup> mountedAt(Path mount, KernelFiles files) {
    if (Files.exists(mount.resolve("memory/memory.usage_in_bytes"))) {
      return Optional.of(new Cgroup(mount.resolve("memory"), false, files));
    }
    boolean v2 =
        Files.exists(mount.resolve("cgroup.controllers"))
            && Files.exists(mount.resolve("memory.stat"));
    return v2 ? Optional.of(new Cgroup(mount, true, files)) : Optional.empty();
  }

  Cgroup child(String path) {
    return new Cgroup(folder.resolve(path), v2, files);
  }

  boolean exists() {
    return Files.exists(folder.resolve("memory.stat"));
  }

  /** There may be thousands, so their files are not kept open. */
  List<Cgroup> children() throws IOException {
    var children = new ArrayList<Cgroup>();
    // Control files far outnumber folders, and their names spare a stat of each.
    try (var names =
        Files.newDirectoryStream(folder, path -> !isControlFile(path) && Files.isDirectory(path))) {
      names.forEach(path -> children.add(new Cgroup(path, v2, files.uncached())));
    } catch (DirectoryIteratorException e) {
      throw e.getCause();
    }
    return children;
  }

  /** Where the kernel starts to reclaim from this group. */
  long limitBytes() throws IOException {
    if (v2) {
      return Math.min(
          optional("memory.max").valueOr(UNLIMITED), optional("memory.high").valueOr(UNLIMITED));
    }
    long limit = required("memory.limit_in_bytes").value();
    return limit > UNLIMITED / 2 ? UNLIMITED : limit;
  }

  static boolean isLimitFile(String name) {
    return List.of("memory.max", "memory.high", "memory.limit_in_bytes").contains(name);
  }

  long usageBytes() throws IOException {
    return required(v2 ? "memory.current" : "memory.usage_in_bytes").value();
  }

  /** As kubelet has it: all but inactive file pages, among which MADV_FREE memory is counted. */
  long workingSetBytes() throws IOException {
    if (v2 && !Files.exists(folder.resolve("memory.current"))) {
      // The machine's root has no such file, and kubelet adds up anonymous and file pages.
      var stat = required("memory.stat");
      return stat.field("anon") + stat.field("file") - stat.field("inactive_file");
    }
    long usageBefore = usageBytes();
    long inactive = required("memory.stat").field(v2 ? "inactive_file" : "total_inactive_file");
    // Pages that come or go between the reads must not pass for use.
    return Math.max(0, Math.min(usageBefore, usageBytes()) - inactive);
  }

  /** Rises when this group's own limit, not a descendant's, makes the kernel reclaim. */
  long limitHits() throws IOException {
    if (v2) {
      var events = optional("memory.events.local");
      return events.fieldOr("max", 0) + events.fieldOr("high", 0);
    }
    return optional("memory.failcnt").valueOr(0) + optional("memory.memsw.failcnt").valueOr(0);
  }

  /** File pages that were read again after their eviction, here or in a descendant. */
  long refaults() throws IOException {
    var stat = required("memory.stat");
    String name = v2 ? "workingset_refault" : "total_workingset_refault";
    return stat.fieldOr(name + "_file", stat.fieldOr(name, 0));
  }

  /** Cgroup v1 has PSI only for the whole machine, which says nothing of a group within it. */
  long stalledMicros(Path proc) throws IOException {
    if (v2) {
      return optional("memory.pressure").stalledMicros();
    }
    boolean wholeMachine = Files.exists(folder.resolve("release_agent"));
    return wholeMachine ? files.readIfPresent(proc.resolve("pressure/memory")).stalledMicros() : 0;
  }

  private KernelFile required(String name) throws IOException {
    return files.read(folder.resolve(name));
  }

  private KernelFile optional(String name) {
    return files.readIfPresent(folder.resolve(name));
  }

  private static boolean isControlFile(Path path) {
    String name = String.valueOf(path.getFileName());
    return name.startsWith("memory.") || name.startsWith("cgroup.") || name.startsWith("cpu.");
  }
}
