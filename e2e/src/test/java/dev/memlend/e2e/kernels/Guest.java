package dev.memlend.e2e.kernels;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.Command;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** The emulated machine that the cases run in, whose settings they may change. */
final class Guest {
  private Guest() {}

  static void require() throws IOException {
    assertThat(Files.readString(Path.of("/proc/cmdline")))
        .as("this changes the machine, so it runs only under make test-kernels")
        .contains("memlend.guest");
  }

  static void set(String file, Object value) throws IOException {
    require();
    Files.writeString(Path.of(file), value + "\n");
  }

  /** Moves the clock past the minute for which a mount doubts a file's times on NFS. */
  static void ageFiles() throws IOException {
    require();
    Command.run("date", "--set", "+70 seconds").orFail();
  }
}
