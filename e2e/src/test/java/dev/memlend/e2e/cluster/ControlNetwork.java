package dev.memlend.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.LibcCall;
import dev.memlend.linux.Directories;
import dev.memlend.linux.Name;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Path;
import java.util.concurrent.Executors;

/** The network of the local cluster's control plane, which its pods can reach. */
final class ControlNetwork {
  private static final int CLONE_NEWNET = 0x40000000;

  private ControlNetwork() {}

  /** A socket stays in the network where it was made, so only one short-lived thread moves. */
  static ServerSocket listen() throws Exception {
    try (var thread = Executors.newSingleThreadExecutor()) {
      return thread
          .submit(
              () -> {
                try (var network =
                    Directories.open(Name.of(Path.of("/run/netns/memlend-control")), 0)) {
                  assertThat(new LibcCall("setns").invoke(network.fd(), CLONE_NEWNET)).isZero();
                }
                return new ServerSocket(0, 512, InetAddress.ofLiteral("10.77.0.1"));
              })
          .get();
    }
  }
}
