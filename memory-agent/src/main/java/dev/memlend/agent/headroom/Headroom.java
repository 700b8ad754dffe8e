package dev.memlend.agent.headroom;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * What is left under each limit that lent memory counts against: the machine's, the node's, the
 * pods' and the agent's own. Memory marked MADV_FREE counts as free, and active page cache as
 * taken. Not thread-safe.
 */
public final class Headroom implements Closeable {
  /** For the cgroupfs and systemd drivers, and for each as kind sets it up. */
  private static final List<String> POD_GROUPS =
      List.of(
          "kubepods", "kubepods.slice", "kubelet/kubepods", "kubelet.slice/kubelet-kubepods.slice");

  /**
   * These leave out the reclaim that a cgroup's limit causes. On Linux 7.3 pgscan_direct has it.
   */
  private static final List<String> MACHINE_RECLAIMS =
      List.of("pgscan_kswapd", "allocstall_dma32", "allocstall_normal", "allocstall_movable");

  private static final long GIB = 1L << 30;

  /** Where the kernel's files are. */
  public record Roots(Path proc, Path ownCgroups) {
    public static final Roots SYSTEM = new Roots(Path.of("/proc"), Path.of("/sys/fs/cgroup"));
  }

  /**
   * The node's memory, or outside Kubernetes the machine's or a smaller cgroup's.
   *
   * @param availableBytes before any reserve; what is lent counts as available
   */
  public record Memory(long capacityBytes, long availableBytes) {}

  private enum Role {
    NODE,
    PODS,
    OWN
  }

  private record Scope(Role role, Cgroup group, PressureDetector pressure) {}

  private final Path proc;
  private final KernelFiles files;
  private final List<Scope> scopes = new ArrayList<>();

  /** As they were last read. */
  private final Map<Scope, Long> limits = new HashMap<>();

  private final @Nullable PressureDetector machine;
  private volatile Memory lastSeen = new Memory(0, 0);

  private Headroom(Roots roots, @Nullable Cgroup top, KernelFiles files) throws IOException {
    this.files = files;
    proc = roots.proc();
    machine = top == null ? null : new PressureDetector(top, proc);
    var own = Cgroup.mountedAt(roots.ownCgroups(), files);
    if (own.isPresent()) {
      addOwnGroups(own.get());
    }
  }

  /** For an agent outside Kubernetes. */
  public static Headroom ofMachine(Roots roots) throws IOException {
    var files = new KernelFiles();
    return new Headroom(roots, Cgroup.mountedAt(roots.ownCgroups(), files).orElse(null), files);
  }

  /** For an agent in a pod, which sees its node's /sys/fs/cgroup at {@code nodeCgroups}. */
  public static Headroom ofNode(Roots roots, Path nodeCgroups) throws IOException {
    var files = new KernelFiles();
    var node =
        Cgroup.mountedAt(nodeCgroups, files)
            .orElseThrow(() -> new IOException("no memory cgroup is mounted at " + nodeCgroups));
    var headroom = new Headroom(roots, node, files);
    headroom.add(Role.NODE, node);
    POD_GROUPS.stream()
        .map(node::child)
        .filter(Cgroup::exists)
        .forEach(pods -> headroom.add(Role.PODS, pods));
    return headroom;
  }

  public long machineBytes() throws IOException {
    return files.read(proc.resolve("meminfo")).field("MemTotal:") * 1024;
  }

  /** All that could be lent now, what is lent included: the least headroom, less its reserve. */
  public long spareBytes(LendingSettings settings) throws IOException {
    for (var scope : scopes) {
      limits.put(scope, scope.group().limitBytes());
    }
    return spareBytesUnderSameLimits(settings);
  }

  /** A cheaper {@link #spareBytes}, for between calls to it. */
  public long spareBytesUnderSameLimits(LendingSettings settings) throws IOException {
    var memory = files.read(proc.resolve("meminfo"));
    long available = (memory.field("MemAvailable:") - memory.field("Active(file):")) * 1024;
    var seen = new Memory(memory.field("MemTotal:") * 1024, Math.max(0, available));
    long spare = available - settings.reserveBytes().orElse(defaultReserve(seen.capacityBytes()));
    for (var scope : scopes) {
      long limit = limitOf(scope);
      if (scope.role() == Role.NODE) {
        limit = Math.min(limit, settings.nodeCapacityBytes().orElse(Cgroup.UNLIMITED));
      }
      if (limit != Cgroup.UNLIMITED) {
        // An admin's reserve is sized for the node, not for a limit on the agent's container.
        long reserve =
            scope.role() == Role.OWN
                ? defaultReserve(limit)
                : settings.reserveBytes().orElse(defaultReserve(limit));
        long left = limit - scope.group().workingSetBytes();
        spare = Math.min(spare, left - reserve);
        // The node comes after the agent's own groups, and so has the last word.
        if (scope.role() == Role.NODE
            || (scope.role() == Role.OWN && limit < seen.capacityBytes())) {
          seen = new Memory(limit, Math.max(0, left));
        }
      }
    }
    lastSeen = seen;
    return Math.max(0, spare);
  }

  /** As of the last measurement. Any thread may ask. */
  public Memory lastSeen() {
    return lastSeen;
  }

  /** Calls back, on another thread, whenever {@link #spareBytes} may find a new limit. */
  public LimitWatch watchLimits(Runnable onWrite) {
    return new LimitWatch(scopes.stream().map(Scope::group).toList(), onWrite);
  }

  /** Whether, since the last call, others have gone short of memory that lending competes for. */
  public boolean isUnderPressure(long nanos) throws IOException {
    boolean underPressure = false;
    if (machine != null) {
      var events = files.read(proc.resolve("vmstat"));
      long reclaims = 0;
      for (String event : MACHINE_RECLAIMS) {
        reclaims += events.fieldOr(event, 0);
      }
      underPressure = machine.sample(nanos, reclaims);
    }
    for (var scope : scopes) {
      if (limitOf(scope) != Cgroup.UNLIMITED) {
        underPressure |= scope.pressure().sample(nanos, scope.group().limitHits());
      }
    }
    return underPressure;
  }

  @Override
  public void close() throws IOException {
    files.close();
  }

  /** Kubelet evicts at 100Mi by default. A small limit keeps a quarter, so that it can lend. */
  static long defaultReserve(long limitBytes) {
    return Math.min(limitBytes / 4, Math.max(GIB, limitBytes / 20));
  }

  private long limitOf(Scope scope) throws IOException {
    Long known = limits.get(scope);
    return known == null ? scope.group().limitBytes() : known;
  }

  private void addOwnGroups(Cgroup top) throws IOException {
    add(Role.OWN, top);
    var group = top;
    for (Path name : Path.of(ownPath(top.v2()))) {
      group = group.child(name.toString());
      // In a container the mount starts at the agent's group, and the path leads nowhere.
      if (name.toString().equals("..") || !group.exists()) {
        return;
      }
      add(Role.OWN, group);
    }
  }

  private String ownPath(boolean v2) throws IOException {
    for (String line : Files.readAllLines(proc.resolve("self/cgroup"), ISO_8859_1)) {
      String[] parts = line.split(":", 3);
      if (parts.length == 3
          && (v2 ? parts[1].isEmpty() : List.of(parts[1].split(",", -1)).contains("memory"))) {
        return parts[2];
      }
    }
    return "/";
  }

  private void add(Role role, Cgroup group) {
    scopes.add(new Scope(role, group, new PressureDetector(group, proc)));
  }
}
