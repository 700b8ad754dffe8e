package dev.memlend.e2e.standalone;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.Command;
import java.io.IOException;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Each mistake gets one line that names the bad value, a non-zero exit, and nothing else. */
@Tag("system")
class BadInputTest {
  private static final String MOUNT = "mount origin mnt --volume v --agents ";

  @RegisterExtension final Machine machine = new Machine();

  @BeforeEach
  void makeFiles() throws IOException {
    machine.folder("origin");
    machine.folder("mnt");
    Files.writeString(machine.home().resolve("short.key"), "too short\n");
  }

  @ParameterizedTest(name = "{0}")
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          agnet                                                            | agnet
          agent --listen 127.0.0.1:0 --lnd 1Gi                             | --lnd
          agent --listen 127.0.0.1:0                                       | --lend
          agent --listen 127.0.0.1:0 --lend 512m                           | 512m
          agent --listen 127.0.0.1:0 --lend 8GB                            | 8GB
          agent --listen 7740 --lend 1Gi                                   | 7740
          agent --listen 127.0.0.1:70000 --lend 1Gi                        | 70000
          agent --listen 0.0.0.0:0 --lend 1Gi                              | 0.0.0.0
          agent --listen 127.0.0.1:0 --lend 1Gi --key-file absent.key      | absent.key
          agent --listen 127.0.0.1:0 --lend 1Gi --key-file short.key       | short.key
          mount absent mnt --volume v --agents AGENT                       | absent
          mount short.key mnt --volume v --agents AGENT                    | short.key
          mount origin nowhere --volume v --agents AGENT                   | nowhere
          mount origin mnt --volume v --agents AGENT,portless              | portless
          mount origin mnt --volume v --agents AGENT --mode private        | private
          mount origin mnt --volume v --agents AGENT --bypass always       | always
          mount origin mnt --volume v --agents AGENT --local-cache 64MB    | 64MB
          """)
  void aBadFlagOrPath(String line, String badValue) throws IOException {
    assertRefused(
        machine.memlend(line.replace("AGENT", machine.freeAddress()).split(" ")), badValue);
  }

  @ParameterizedTest(name = "{0}")
  @ValueSource(
      strings = {
        "agent --lend 64Mi --listen TAKEN",
        "agent --lend 64Mi --listen 127.0.0.1:0 --metrics TAKEN",
        MOUNT + "TAKEN --metrics TAKEN"
      })
  void aTakenPort(String line) throws IOException {
    try (var socket = Machine.listen()) {
      String taken = Machine.addressOf(socket);

      assertRefused(machine.memlend(line.replace("TAKEN", taken).split(" ")), taken);
    }
  }

  @Test
  void aMissingFuseDevice() throws IOException {
    // In a mount namespace of its own, so that only this process loses the device.
    String hideDevice = "mount -t tmpfs none /dev && touch /dev/null && exec \"$@\"";
    var hidden =
        List.of(
            "unshare",
            "--map-root-user",
            "--mount",
            "--propagation=private",
            "sh",
            "-c",
            hideDevice,
            "sh");
    var probe = machine.run(Stream.concat(hidden.stream(), Stream.of("true")).toList());
    Machine.require(probe.exitCode() == 0, "cannot make a mount namespace: " + probe.err());

    var words = new ArrayList<>(hidden);
    words.add(Machine.LAUNCHER);
    words.addAll(List.of((MOUNT + machine.freeAddress()).split(" ")));

    assertRefused(machine.run(words), "/dev/fuse");
  }

  private void assertRefused(Command.Result result, String badValue) {
    assertThat(result.err().lines())
        .singleElement()
        .asString()
        .startsWith("memlend")
        .contains(badValue)
        .doesNotContain("Exception");
    assertThat(result.exitCode()).isIn(1, 2);
    assertThat(result.out()).isEmpty();
    assertThat(Machine.isMounted(machine.home().resolve("mnt"))).isFalse();
  }
}
