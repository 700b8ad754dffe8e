package dev.memlend.e2e.standalone;

import static dev.memlend.e2e.Waits.eventually;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;

/** A cgroup of one v1 controller, beneath the test's own. */
public final class Cgroup implements AutoCloseable {
  private final Path folder;

  public Cgroup(String controller) throws IOException {
    var own =
        Pattern.compile("(?m)^\\d+:" + controller + ":(.*)$")
            .matcher(Files.readString(Path.of("/proc/self/cgroup")));
    Path root = Path.of("/sys/fs/cgroup", controller);
    Machine.require(own.find() && Files.isWritable(root), "it needs root and cgroup v1");
    folder = Files.createTempDirectory(Path.of(root + own.group(1)), "memlend-test");
  }

  public void write(String file, String value) throws IOException {
    Files.writeString(folder.resolve(file), value);
  }

  public List<String> read(String file) throws IOException {
    return Files.readAllLines(folder.resolve(file));
  }

  /** The words that, put before a command, run it in this group. */
  public List<String> entry() {
    return List.of("sh", "-c", "echo $$ >\"$0\"/cgroup.procs && exec \"$@\"", folder.toString());
  }

  /** Its processes must have been told to end. */
  @Override
  public void close() {
    eventually(folder + " to empty").ignoreExceptions().until(() -> Files.deleteIfExists(folder));
  }
}
