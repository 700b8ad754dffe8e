package dev.memlend.bench;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.concurrent.TimeUnit.MINUTES;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.ObjectMapper;
import dev.memlend.e2e.Checkout;
import dev.memlend.e2e.standalone.Machine;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;
import java.util.stream.Stream;

/** A Python process that has imported its libraries, and runs the jobs of {@code loader.py}. */
final class Loader implements AutoCloseable {
  private static final Path SCRIPT =
      Checkout.ROOT.resolve("e2e/src/test/resources/dev/memlend/bench/loader.py");
  private static final ObjectMapper JSON = new ObjectMapper();

  private final Path folder;
  private final Path log;
  private final Process process;

  /** Its jobs name files in this folder. */
  Loader(Machine machine, Path folder) throws IOException {
    this.folder = folder;
    log = Files.createTempFile(machine.home(), "loader", ".log");
    var program = new ProcessBuilder("python3", SCRIPT.toString()).redirectError(log.toFile());
    var environment = program.environment();
    environment.put("PYTHONPATH", Checkout.ROOT.resolve("e2e/target/loaders").toString());
    environment.put("OPENBLAS_NUM_THREADS", "1");
    // All pods share the cores here, so spare them a fault for each 4 KiB of every tensor's copy.
    environment.put(
        "GLIBC_TUNABLES",
        "glibc.malloc.hugetlb=1:glibc.malloc.mmap_max=0:glibc.malloc.trim_threshold=0x10000000");
    process = program.start();
    machine.closeAtEnd(this);
    answer();
  }

  Run run(String job, List<String> names, Object... arguments) throws Exception {
    return finish(start(job, names, arguments));
  }

  Future<Run> start(String job, List<String> names, Object... arguments) throws IOException {
    var words = new ArrayList<Object>();
    words.add(job);
    words.add(names.stream().map(name -> folder.resolve(name).toString()).toList());
    words.addAll(List.of(arguments));
    byte[] line = (JSON.writeValueAsString(words) + "\n").getBytes(UTF_8);
    Callable<Run> timed =
        () -> {
          long start = System.nanoTime();
          process.getOutputStream().write(line);
          process.getOutputStream().flush();
          long bytes = answer();
          long nanos = System.nanoTime() - start;
          return Run.of(new long[] {nanos}, bytes, nanos);
        };
    var task = new FutureTask<>(timed);
    Thread.ofPlatform().daemon().start(task);
    return task;
  }

  static Run finish(Future<Run> job) throws Exception {
    return job.get(2, MINUTES);
  }

  void kill() {
    var family = Stream.concat(Stream.of(process.toHandle()), process.descendants()).toList();
    family.forEach(ProcessHandle::destroyForcibly);
  }

  @Override
  public void close() {
    kill();
    process.onExit().orTimeout(1, MINUTES).join();
  }

  private long answer() throws IOException {
    String line = process.inputReader(UTF_8).readLine();
    assertThat(line)
        .as("the answer of a loader that printed: %s", Files.readString(log))
        .isNotNull();
    return Long.parseLong(line);
  }
}
