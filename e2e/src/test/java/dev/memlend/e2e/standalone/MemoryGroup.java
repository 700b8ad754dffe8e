package dev.memlend.e2e.standalone;

import static dev.memlend.e2e.Patience.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;

/** A memory cgroup beneath the test's own. */
final class MemoryGroup implements AutoCloseable {
  private final Path folder;

  MemoryGroup(long limitMebibytes) throws IOException {
    var own =
        Pattern.compile("(?m)^\\d+:memory:(.*)$")
            .matcher(Files.readString(Path.of("/proc/self/cgroup")));
    Machine.require(
        own.find() && Files.isWritable(Path.of("/sys/fs/cgroup/memory")),
        "it needs root and cgroup v1");
    folder =
        Files.createTempDirectory(Path.of("/sys/fs/cgroup/memory" + own.group(1)), "memlend-test");
    limitTo(limitMebibytes);
  }

  void limitTo(long mebibytes) throws IOException {
    Files.writeString(folder.resolve("memory.limit_in_bytes"), mebibytes + "M");
  }

  /** The words that, put before a command, run it in this group. */
  List<String> entry() {
    return List.of("sh", "-c", "echo $$ >\"$0\"/cgroup.procs && exec \"$@\"", folder.toString());
  }

  void assertNoOomKill() throws IOException {
    assertThat(Files.readAllLines(folder.resolve("memory.oom_control"))).contains("oom_kill 0");
  }

  /** Its processes must have been told to end. */
  @Override
  public void close() {
    eventually(folder + " to empty").ignoreExceptions().until(() -> Files.deleteIfExists(folder));
  }
}
