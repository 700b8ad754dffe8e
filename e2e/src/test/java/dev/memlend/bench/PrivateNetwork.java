package dev.memlend.bench;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.Command;
import dev.memlend.e2e.LibcCall;
import dev.memlend.e2e.standalone.Machine;
import dev.memlend.linux.Descriptor;
import dev.memlend.linux.Directories;
import dev.memlend.linux.Name;
import java.io.IOException;
import java.nio.file.Path;

/**
 * Moves the calling thread, and so every process and thread that it starts, to a network namespace
 * that has only loopback. Nothing that a peer sends can leave it.
 */
final class PrivateNetwork implements AutoCloseable {
  private static final int CLONE_NEWNET = 0x40000000;

  private final Descriptor former;

  PrivateNetwork() throws IOException {
    former = Directories.open(Name.of(Path.of("/proc/thread-self/ns/net")), 0);
    Machine.require(new LibcCall("unshare").invoke(CLONE_NEWNET) == 0, "it needs root");
    Command.run("ip", "link", "set", "lo", "up").orFail();
  }

  @Override
  public void close() {
    try (former) {
      assertThat(new LibcCall("setns").invoke(former.fd(), CLONE_NEWNET)).isZero();
    }
  }
}
