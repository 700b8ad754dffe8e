package dev.memlend.e2e.kernels;

import static dev.memlend.sidecar.OpenFile.random;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.Checkout;
import dev.memlend.e2e.Command;
import dev.memlend.e2e.standalone.Machine;
import dev.memlend.sidecar.Shell;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * The training example's command, run by its user on two NFS clients. As in its pods, the mounts'
 * servers run as that user. As on EFS, all users are squashed, and the data is private to the one
 * that they become.
 */
class TrainingCase {
  private static final int FILES = 40;
  private static final int FILE_BYTES = 150_000;
  private static final long BYTES = (long) FILES * FILE_BYTES;

  @RegisterExtension final Machine machine = new Machine();

  @Test
  void theVolumeIsReadOnceAndASecondClientIsWarm() throws IOException {
    var server = NfsServer.exporting("all_squash");
    Path train = Files.createDirectories(NfsServer.EXPORT.resolve("datasets/train"));
    for (int file = 0; file < FILES; file++) {
      Files.write(train.resolve("shard" + file), random(file, FILE_BYTES));
    }
    Shell.run(train, "chown -R %d:%<d ..; chmod -R go= ..".formatted(NfsServer.ANONYMOUS));
    Guest.ageFiles();
    Shell.run(
        machine.home(),
        "mkdir first second; od -An -N32 -x /dev/urandom | tr -d ' \\n' > key; chown -R %s ."
            .formatted(fromExample("runAsUser: (\\d+)")));
    String agent = machine.freeAddress();
    machine.startAgent(agent, "--key-file", "key");

    long before = server.bytesRead();
    Pod first = train(server, "first", agent);
    first.awaitPuts();
    long afterFirst = server.bytesRead();
    assertThat(afterFirst - before)
        .as("bytes read in three epochs")
        .isBetween(BYTES, BYTES * 11 / 10);

    Pod second = train(server, "second", agent);
    String digest = "cd \"$0\"; cat shard* | md5sum";
    assertThat(runAsUser(digest, second.cached().resolve("train")))
        .isEqualTo(Command.run("sh", "-c", digest, train.toString()).orFail());
    assertThat(server.bytesRead() - afterFirst).as("bytes that the second client read").isZero();
    second.daemon().metrics().assertWarm(BYTES);
  }

  private Pod train(NfsServer server, String name, String agent) throws IOException {
    Path bare = server.mount("datasets", "ro");
    var pod = Pod.start(machine.through(asUser()), name, bare, agent, "--key-file", "key");
    String command = fromExample("command: \\[sh, -c, \"(.*)\"]").replace("/data", "$0");
    assertThat(runAsUser(command, pod.cached()).lines()).hasSize(3).containsOnly("" + BYTES);
    return pod;
  }

  private static String runAsUser(String script, Path folder) throws IOException {
    var words = Stream.concat(asUser().stream(), Stream.of("sh", "-c", script, folder.toString()));
    return Command.run(new ProcessBuilder(words.toList()).directory(Path.of("/").toFile()), "")
        .orFail();
  }

  private static List<String> asUser() throws IOException {
    return List.of(
        "setpriv",
        "--reuid=" + fromExample("runAsUser: (\\d+)"),
        "--regid=" + fromExample("runAsGroup: (\\d+)"),
        "--clear-groups");
  }

  private static String fromExample(String pattern) throws IOException {
    String example = Files.readString(Checkout.ROOT.resolve("examples/training-on-nfs.yaml"));
    return Pattern.compile(pattern).matcher(example).results().toList().getLast().group(1);
  }
}
