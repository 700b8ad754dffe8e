package dev.memlend.agent;

import dev.memlend.agent.headroom.Headroom;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;

/** Files as the kernel's documentation gives them for /proc and for each version of cgroups. */
public final class FakeKernel {
  public static final long MIB = 1 << 20;
  public static final long GIB = 1 << 30;

  public final Path proc;
  public final Path mount;
  public final Group root;
  private final boolean v2;

  /** A machine of 64 GiB with 60 GiB to spare, on which the agent runs in the root group. */
  public FakeKernel(Path folder, int cgroupVersion) {
    v2 = cgroupVersion == 2;
    proc = folder.resolve("proc");
    mount = folder.resolve("cgroup");
    root = group("");
    write(
        root.folder.resolve(v2 ? "cgroup.controllers" : "release_agent"),
        v2 ? "cpu memory\n" : "\n");
    memory(60 * GIB, 0);
    machineReclaims(0);
    runIn("/");
  }

  public Headroom.Roots roots() {
    return new Headroom.Roots(proc, mount);
  }

  public void memory(long available, long activeFile) {
    write(
        proc.resolve("meminfo"),
        "MemTotal:       67108864 kB\nMemAvailable:   %d kB\nActive:  1 kB\nActive(file):    %d kB\n"
            .formatted(available / 1024, activeFile / 1024));
  }

  public void machineReclaims(long pages) {
    write(
        proc.resolve("vmstat"),
        "pgscan_direct_throttle 9\npgscan_kswapd " + pages + "\npgscan_direct 0\n");
  }

  /** As Linux 7.3 counts them: the scans of both, and the stalls of the machine alone. */
  public void reclaimsDirectly(long forCgroups, long forMachine) {
    write(
        proc.resolve("vmstat"),
        "allocstall_normal 0\nallocstall_movable %d\npgscan_kswapd 0\npgscan_direct %d\n"
            .formatted(forMachine, forCgroups + forMachine));
  }

  public void machineStalled(long micros) {
    write(
        v2 ? root.folder.resolve("memory.pressure") : proc.resolve("pressure/memory"),
        pressure(micros));
  }

  public void runIn(String path) {
    write(
        proc.resolve("self/cgroup"),
        v2 ? "0::" + path + "\n" : "5:cpu,cpuacct:/other\n4:memory:" + path + "\n0::/\n");
  }

  public Group group(String path) {
    return new Group(path).save();
  }

  /** Set its fields, then save it. */
  public final class Group {
    public long limit = -1;
    public long anon;
    public long activeFile;
    public long inactiveFile;
    public long refaults;
    public long limitHits;
    public long stalledMicros;
    public final Path folder;

    private Group(String path) {
      folder = (v2 ? mount : mount.resolve("memory")).resolve(path);
    }

    public Group holds(
        long limitBytes, long anonBytes, long activeFileBytes, long inactiveFileBytes) {
      limit = limitBytes;
      anon = anonBytes;
      activeFile = activeFileBytes;
      inactiveFile = inactiveFileBytes;
      return save();
    }

    public Group save() {
      long file = activeFile + inactiveFile;
      if (!v2) {
        put("memory.limit_in_bytes", limit < 0 ? 9223372036854771712L : limit);
        put("memory.usage_in_bytes", anon + file);
        put("memory.failcnt", limitHits);
        put(
            "memory.stat",
            "cache 0\nworkingset_refault_file 0\ninactive_file 0\ntotal_workingset_refault_file %d\ntotal_inactive_file %d"
                .formatted(refaults, inactiveFile));
        return this;
      }
      put(
          "memory.stat",
          "anon %d\nfile %d\nfile_mapped 0\ninactive_anon 0\ninactive_file %d\nworkingset_refault_file %d"
              .formatted(anon, file, inactiveFile, refaults));
      if (!folder.equals(mount)) {
        put("memory.max", limit < 0 ? "max" : limit);
        put("memory.high", "max");
        put("memory.current", anon + file);
        put("memory.events.local", "low 0\nhigh 0\nmax " + limitHits + "\noom 0");
        put("memory.pressure", pressure(stalledMicros));
      }
      return this;
    }

    private void put(String name, Object content) {
      write(folder.resolve(name), content + "\n");
    }
  }

  private static String pressure(long micros) {
    return "some avg10=0.00 avg60=0.00 avg300=0.00 total="
        + micros
        + "\nfull avg10=0.00 avg60=0.00 avg300=0.00 total=0\n";
  }

  /** In place and in one step, as an agent keeps the file open and may be reading. */
  public static void write(Path file, String text) {
    try {
      Files.createDirectories(file.getParent());
      Files.writeString(
          file,
          text + "\n".repeat(512 - text.length()),
          StandardOpenOption.CREATE,
          StandardOpenOption.WRITE);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
