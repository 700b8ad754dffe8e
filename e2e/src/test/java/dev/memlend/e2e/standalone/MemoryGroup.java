package dev.memlend.e2e.standalone;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;

/** A memory limit for the processes of a cgroup. */
final class MemoryGroup {
  private final Cgroup cgroup;

  MemoryGroup(Cgroup cgroup, long limitMebibytes) throws IOException {
    this.cgroup = cgroup;
    limitTo(limitMebibytes);
  }

  Cgroup cgroup() {
    return cgroup;
  }

  void limitTo(long mebibytes) throws IOException {
    cgroup.write("memory.limit_in_bytes", mebibytes + "M");
  }

  void assertNoOomKill() throws IOException {
    assertThat(cgroup.read("memory.oom_control")).contains("oom_kill 0");
  }
}
